"""A metric scores top-N recommendations. Each file here is one, by the name of the file."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class TopN:
    """The first `n` recommendations of each user who is scored. Items are indices.

    Attributes
    ----------
    items, hits : arrays with a row for each user
        The items, best first and with -1 for none; and whether each is relevant.
    relevant_counts : by user
        The number of relevant test items, which is at least 1.
    item_counts, train_users
        Each item's number of training rows, and the number of users who have any.
    """

    n: int
    items: np.ndarray
    hits: np.ndarray
    relevant_counts: np.ndarray
    item_counts: np.ndarray
    train_users: int = 0

    @property
    def positions(self) -> np.ndarray:
        """1, 2, ... for the columns of `hits`."""
        return np.arange(1, self.hits.shape[1] + 1)

    @property
    def exposures(self) -> np.ndarray:
        """For each item with training rows: to how many users it is recommended."""
        counts = np.bincount(self.items[self.items >= 0], minlength=len(self.item_counts))
        return counts[self.item_counts > 0]


@dataclass(frozen=True)
class Metric:
    """`compute(top)` gives a number for each user, or one for all the recommendations together."""

    label: str
    compute: Callable[[TopN], np.ndarray | float]
    needs_train: bool = False
    higher_is_better: bool = True
    format: str = ".4f"
