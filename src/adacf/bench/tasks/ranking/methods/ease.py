"""EASE (Steck 2019): ridge regression of each item on all the others, in closed form."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip

LONGEST_SIDE = 15_000  # the inverse takes its square in memory, and its cube in time


def _inverse(gram: sp.csr_array, penalty: float) -> np.ndarray:
    system = gram.toarray(order="F")
    system[np.diag_indices_from(system)] += penalty
    factor, _ = la.cho_factor(system, overwrite_a=True, check_finite=False)
    upper = np.triu(la.lapack.spotri(factor, overwrite_c=True)[0])
    return upper + np.triu(upper, 1).T


def run(task: RankingTask, penalty: float = 256.0, liked: bool = False) -> Ranker:
    """With P = (R.T R + penalty I)^-1, an unseen item j scores -(R P)_j / P_jj."""
    R = task.matrix(liked)
    rated = np.flatnonzero(R.sum(axis=0))
    X = R[:, rated]
    if min(task.train.shape) > LONGEST_SIDE:
        raise Skip(f"it needs at most {LONGEST_SIDE:,} users or items")
    if X.shape[0] < X.shape[1]:  # Woodbury's identity inverts on the shorter side
        left, right = _inverse(X @ X.T, penalty), X
        diagonal = (1 - X.T.multiply(X.T @ left).sum(axis=1)) / penalty
    else:
        left, right = X, _inverse(X.T @ X, penalty)
        diagonal = right.diagonal()

    def scores(users: np.ndarray) -> np.ndarray:
        rows = np.zeros((len(users), R.shape[1]), np.float32)
        rows[:, rated] = left[users] @ right / -diagonal
        return rows

    return Ranker(task.lists_by(scores))


GRID: Grid = {"penalty": [2.0**power for power in range(17)], "liked": [False, True]}
METHOD = Method("ranking", "EASE", run, GRID)
