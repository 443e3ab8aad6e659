"""Two ridge regressions on the terms of the items' descriptions, which carry over to new items.

With X the items' unit vectors, R the 0/1 matrix of users by items, and Du the histories' lengths
plus 1:

  popularity: log count ~ X a
  bilinear model: R ~ (R X) M X.T, where M = (C + mu I)^-1 (C - C0) (X.T X + RIDGE I)^-1

C is (R X).T Du^-1 (R X), and C0 is its part that pairs an item with itself.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacf.lowrank.operators import SparseOperator
from adacf.models.packing import to_16_bits

RIDGE = 3.0  # for the items' unit vectors
PROFILE_RIDGE = 0.1  # for the users' profiles, as a share of a term's mean sum of squares
# The bilinear model is dense in its terms, so it takes the commonest, and a sample of the users.
MOST_TERMS, MOST_USERS = 512, 20_000


class TermModel(NamedTuple):
    appeal: np.ndarray  # by term: its weight in the log of an item's count
    common_terms: np.ndarray
    affinities: np.ndarray  # of those: how much one in a history speaks for another in a candidate

    @classmethod
    def of(cls, vectors: sp.csr_array, interactions: sp.csr_array) -> Self:
        """`vectors` has a row for each item, and `interactions` is 0/1, users by items."""
        from sklearn.linear_model import Ridge

        counts = np.bincount(interactions.indices, minlength=vectors.shape[0])
        known, appeal = vectors[counts > 0], np.zeros(vectors.shape[1], np.float32)
        if known.shape[0] > 1:
            ridge = Ridge(RIDGE, solver="sparse_cg", tol=1e-2)
            appeal[:] = ridge.fit(known, np.log(counts[counts > 0])).coef_
        terms = np.sort(np.argsort(-known.power(2).sum(axis=0), kind="stable")[:MOST_TERMS])
        sample = interactions[:: 1 + interactions.shape[0] // MOST_USERS]
        affinities = _affinities(known[:, terms], sample[:, counts > 0])
        return cls(appeal, terms.astype(np.int32), to_16_bits(affinities))


def _affinities(X: sp.csr_array, R: sp.csr_array) -> np.ndarray:
    """M of the bilinear model R ~ (R X) M X.T, in closed form. No item predicts itself."""
    weights = 1 / (np.diff(R.indptr) + np.float32(1))  # so that long histories do not dominate
    of_users, of_items = _gram((R @ X) * np.sqrt(weights)[:, None]), _gram(X)
    pairs = of_users - _gram(X * np.sqrt(weights @ R)[:, None])
    by_history = _solved(of_users, PROFILE_RIDGE * of_users.diagonal().mean() + 1e-6, pairs)
    return np.ascontiguousarray(_solved(of_items, RIDGE, by_history.T).T)


def _gram(matrix: sp.sparray) -> np.ndarray:
    return SparseOperator(matrix.tocsr(), np.float32, 1).gram_matrix()


def _solved(gram: np.ndarray, regularization: float, right: np.ndarray) -> np.ndarray:
    # Beside a large sum, the regularization must still outweigh its rounding.
    gram[np.diag_indices(len(gram))] += max(regularization, 1e-5 * gram.diagonal().max())
    return la.cho_solve(la.cho_factor(gram, overwrite_a=True, check_finite=False), right)
