"""The split step: which rows are for training, for validation and for the test."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from adacf.arrays import write_array
from adacf.bench.data.source import SplitJob
from adacf.bench.data.stored import TEST, UNUSED, VALIDATION, load_ratings
from adacf.evaluation.paper_split import split_labels
from adacf.evaluation.splitting import fold_numbers, held_out_rows
from adacf.files import PathLike


def split(job: SplitJob, output: PathLike) -> None:
    if job.by is None:
        write_array(output, _paper_labels(job.ratings, job.seed))
        return
    labels = _holdout_labels(job)
    if job.without_repeats:
        pairs = load_ratings(job.ratings).pair_keys()
        labels[(labels == TEST) & np.isin(pairs, pairs[labels != TEST])] = UNUSED
    write_array(output, labels)


def _paper_labels(ratings_path: PathLike, seed: int) -> np.ndarray:
    """The paper's 90/5/5. The events of one pair stay together."""
    ratings = load_ratings(ratings_path)
    pairs = pd.factorize(ratings.pair_keys())[0] if ratings.unmerged else np.arange(len(ratings))
    return split_labels(pairs.max() + 1, seed)[pairs]


def _holdout_labels(job: SplitJob) -> np.ndarray:
    """The data set's own protocol. Validation is split off the training part in the same way."""
    ratings = load_ratings(job.ratings)
    with np.load(job.ratings) as stored:
        tested, validated = stored.get("tested"), stored.get("validated")
    if job.folds:
        seed, fold = divmod(job.seed, job.folds)
        tested = fold_numbers(ratings, job.folds, job.by, seed) == fold
    elif tested is None:
        tested = held_out_rows(ratings, job.share, job.by, job.seed)
    labels, train = np.where(tested, TEST, 0).astype(np.uint8), np.flatnonzero(~tested)
    if validated is not None:
        labels[validated] = VALIDATION
        return labels
    # If too little is left to split again, the methods that need validation rows are skipped.
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        held_out = held_out_rows(ratings.take(train), job.validation_share, job.by, job.seed + 1)
        labels[train[held_out]] = VALIDATION
    return labels
