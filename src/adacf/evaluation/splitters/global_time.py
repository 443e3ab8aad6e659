"""One cut-off in time for all users, so that no training row is later than a test row."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import UNKNOWN, Splitter, count_unknown, latest_rows
from adacf.ratings.table import Ratings
from adacf.warn import warn


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    assert ratings.times is not None
    count = np.array([int(len(ratings) * share)])
    tested = latest_rows(np.zeros(len(ratings), int), ratings.times, count)
    counts = count_unknown(ratings.take(~tested), ratings.take(tested))
    if counts["unknown_users"] or counts["unknown_items"]:
        warn(f"after the cut-off, {UNKNOWN.format(**counts)}")
    return tested


SPLITTER = Splitter("the latest {share} of all rows, after one cut-off", test_rows, temporal=True)
