"""EASE (Steck 2019): ridge regression of each item on all the others, in closed form."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip

LONGEST_SIDE = 32_000  # the inverse takes its square in memory, 4 GB there, and its cube in time
BLOCK = 1024


def _inverse(X: sp.csr_array, regularization: float) -> np.ndarray:
    """(X X.T + regularization I)^-1, in one array that is never copied."""
    size, transposed = X.shape[0], X.T.tocsr()
    system = np.empty((size, size), np.float32)
    for at in range(0, size, BLOCK):
        system[at : at + BLOCK] = (X[at : at + BLOCK] @ transposed).toarray()
    system[np.diag_indices(size)] += regularization
    factor, _ = la.cho_factor(system.T, overwrite_a=True, check_finite=False)
    inverse = la.lapack.spotri(factor, overwrite_c=True)[0].T  # only its lower triangle
    for at in range(0, size, BLOCK):
        block, later = slice(at, at + BLOCK), slice(at + BLOCK, None)
        inverse[block, later] = inverse[later, block].T
        inverse[block, block] = (
            np.tril(inverse[block, block]) + np.tril(inverse[block, block], -1).T
        )
    return inverse


def run(task: RankingTask, regularization: float = 256.0, positives_only: bool = False) -> Ranker:
    """With P = (R.T R + regularization I)^-1, an unseen item j scores -(R P)_j / P_jj."""
    R = task.matrix(positives_only)
    rated = np.flatnonzero(R.sum(axis=0))
    X = R[:, rated]
    if min(X.shape) > LONGEST_SIDE:
        raise Skip(f"it needs at most {LONGEST_SIDE:,} users or items")
    by_item = X.T.tocsr()
    if X.shape[0] < X.shape[1]:  # Woodbury's identity inverts the smaller Gram matrix
        left, right = _inverse(X, regularization), X
        blocks = (by_item[at : at + BLOCK] for at in range(0, len(rated), BLOCK))
        diagonal = (
            1 - np.hstack([b.multiply(b @ left).sum(axis=1) for b in blocks])
        ) / regularization
    else:
        left, right = X, _inverse(by_item, regularization)
        diagonal = right.diagonal()

    def scores(users: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(users), R.shape[1]), np.float32)
        rows[:, rated] = left[users] @ right / -diagonal
        return rows

    return Ranker(task.top_n(scores))


GRID: Grid = {
    "regularization": [2.0**power for power in range(17)],
    "positives_only": [False, True],
}
METHOD = Method("ranking", "EASE", run, GRID)
