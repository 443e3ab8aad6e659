"""The first rows of `rng.permutation(n)`."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import Splitter
from adacf.ratings.table import Ratings


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    tested = np.zeros(len(ratings), bool)
    tested[rng.permutation(len(ratings))[: int(len(ratings) * share)]] = True
    return tested


SPLITTER = Splitter(
    "a random {share} of the rows", test_rows, units=lambda ratings: np.arange(len(ratings))
)
