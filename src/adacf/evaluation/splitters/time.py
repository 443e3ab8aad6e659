"""A share of each user's rows, rounded down: the latest."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import Splitter, latest_rows
from adacf.ratings.table import Ratings


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    assert ratings.times is not None
    counts = np.bincount(ratings.users) * share.numerator // share.denominator
    return latest_rows(ratings.users, ratings.times, counts)


SPLITTER = Splitter("each user's latest {share}", test_rows, temporal=True)
