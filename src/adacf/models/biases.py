"""User and item biases: the baseline of every model, and the fallback of some."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

USER_DAMPING = 5.0
ITEM_DAMPING = 5.0


@dataclass(frozen=True)
class Biases:
    """mean + user bias + item bias. Each array ends in a 0, which index -1, "unknown", selects."""

    mean: float
    user: np.ndarray
    item: np.ndarray

    def predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        return self.mean + self.user[users] + self.item[items]

    def of_history(self, items: np.ndarray, values: np.ndarray) -> float:
        """The bias of a new user with these ratings."""
        return float((values - self.mean - self.item[items]).sum() / (len(items) + USER_DAMPING))


def fit_biases(
    ratings: sp.csr_array, user_damping: float = USER_DAMPING, item_damping: float = ITEM_DAMPING
) -> Biases:
    """Ridge regression by alternating sweeps."""
    rated = sp.csr_array((np.ones(ratings.nnz), ratings.indices, ratings.indptr), ratings.shape)
    user_counts, item_counts = rated.sum(axis=1), rated.sum(axis=0)
    mean = float(ratings.data.mean())
    user_sums = ratings.sum(axis=1) - mean * user_counts
    item_sums = ratings.sum(axis=0) - mean * item_counts
    user = np.zeros(ratings.shape[0])
    for _ in range(10):
        item = (item_sums - user @ rated) / (item_counts + item_damping)
        user = (user_sums - rated @ item) / (user_counts + user_damping)
    return Biases(mean, np.append(user, 0), np.append(item, 0))
