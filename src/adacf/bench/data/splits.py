"""The split step: which rows are for training, for validation and for the test."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from adacf.arrays import write_array
from adacf.bench.data.source import SplitJob
from adacf.bench.data.stored import TEST, UNUSED, VALIDATION, load_ratings
from adacf.evaluation.paper_split import split_labels
from adacf.evaluation.splitting import held_out_rows
from adacf.files import PathLike

VALIDATION_SHARE = 0.15


def split(job: SplitJob, output: PathLike) -> None:
    if job.by is None:
        write_array(output, _paper_labels(job.ratings, job.seed))
        return
    labels = _holdout_labels(job.ratings, job.seed, job.by, job.share)
    if job.without_repeats:
        pairs = load_ratings(job.ratings).pair_keys()
        labels[(labels == TEST) & np.isin(pairs, pairs[labels != TEST])] = UNUSED
    write_array(output, labels)


def _paper_labels(ratings_path: PathLike, seed: int) -> np.ndarray:
    """The paper's 90/5/5. The events of one pair stay together."""
    ratings = load_ratings(ratings_path)
    pairs = pd.factorize(ratings.pair_keys())[0] if ratings.unmerged else np.arange(len(ratings))
    return split_labels(pairs.max() + 1, seed)[pairs]


def _holdout_labels(ratings_path: PathLike, seed: int, by: str, share: float) -> np.ndarray:
    """The data set's own protocol. Validation is split off the training part in the same way."""
    ratings = load_ratings(ratings_path)
    with np.load(ratings_path) as stored:
        tested = stored.get("tested")
    if tested is None:
        tested = held_out_rows(ratings, share, by, seed)
    labels, train = np.where(tested, TEST, 0).astype(np.uint8), np.flatnonzero(~tested)
    # If too little is left to split again, the methods that need validation rows are skipped.
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        held_out = held_out_rows(ratings.take(train), VALIDATION_SHARE, by, seed + 1)
        labels[train[held_out]] = VALIDATION
    return labels
