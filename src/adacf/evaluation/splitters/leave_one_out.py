"""Each user's last interaction, or last basket. The share plays no part."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import Splitter, latest_rows
from adacf.ratings.table import Ratings


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    assert ratings.times is not None
    return latest_rows(ratings.users, ratings.times, np.ones(ratings.shape[0], int))


SPLITTER = Splitter(
    "each user's last interaction or basket (leave-one-out)", test_rows, temporal=True
)
