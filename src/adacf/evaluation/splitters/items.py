"""Cold start: every row of some items, which are drawn at random."""

from fractions import Fraction

import numpy as np

from adacf.evaluation.splitters import Splitter
from adacf.ratings.table import Ratings


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    items = np.unique(ratings.items)
    return np.isin(ratings.items, rng.permutation(items)[: int(len(items) * share)])


SPLITTER = Splitter(
    "every row of a random {share} of the items (cold start)",
    test_rows,
    units=lambda ratings: ratings.items,
)
