"""The split step: which rows are for training, for validation and for the test."""

import warnings
from contextlib import suppress

import numpy as np
import pandas as pd

from adacf.arrays import write_array
from adacf.bench.data.stored import TEST, VALIDATION, load_ratings
from adacf.bench.records import Record
from adacf.evaluation.paper_split import split_labels
from adacf.evaluation.splitting import held_out_rows
from adacf.files import PathLike

VALIDATION_SHARE = 0.15


def save_split(ratings_path: PathLike, seed: int, path: PathLike) -> None:
    """The paper's 90/5/5. The events of one pair stay together."""
    ratings = load_ratings(ratings_path)
    pairs = pd.factorize(ratings.pair_keys())[0] if ratings.unmerged else np.arange(len(ratings))
    write_array(path, split_labels(pairs.max() + 1, seed)[pairs])


def save_holdout(ratings_path: PathLike, seed: int, path: PathLike, protocol: Record) -> None:
    """The data set's own protocol. Validation is split off the training part in the same way."""
    ratings, by = load_ratings(ratings_path), protocol["by"]
    with np.load(ratings_path) as stored:
        tested = stored.get("tested")
    if tested is None:
        tested = held_out_rows(ratings, protocol["share"], by, seed)
    labels, train = np.where(tested, TEST, 0).astype(np.uint8), np.flatnonzero(~tested)
    # If too little is left to split again, the methods that need validation rows are skipped.
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        held_out = held_out_rows(ratings.take(train), VALIDATION_SHARE, by, seed + 1)
        labels[train[held_out]] = VALIDATION
    write_array(path, labels)
