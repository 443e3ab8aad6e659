"""New and known items together: every row of some items, and the same share of the other rows."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import Splitter, items, random
from adacf.ratings.table import Ratings


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    return items.test_rows(ratings, share, rng) | random.test_rows(ratings, share, rng)


SPLITTER = Splitter(
    "every row of a random {share} of the items, and {share} of the others", test_rows
)
