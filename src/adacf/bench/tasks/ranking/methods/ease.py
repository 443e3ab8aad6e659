"""EASE (Steck 2019): ridge regression of each item on all the others, in closed form."""

from dataclasses import replace

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of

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


def run(
    task: RankingTask,
    regularization: float = 256.0,
    positives_only: bool = False,
    value_power: float = 0.0,
    own_weight: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    """With P = (R.T R + regularization I)^-1, a history h scores h - h P / diag(P).

    No item speaks for itself there. Where seen items may be recommended, `own_weight` adds h again.
    """
    values = values_of(task, positives_only, value_power)
    rated = np.flatnonzero(values(task.train).sum(axis=0))
    X = values(task.train)[:, rated]
    if min(X.shape) > LONGEST_SIDE:
        raise Skip(f"it needs at most {LONGEST_SIDE:,} users or items")
    by_item = X.T.tocsr()
    if is_wide := X.shape[0] < X.shape[1]:  # Woodbury's identity inverts the smaller Gram matrix
        inverse = _inverse(X, regularization)
        blocks = (by_item[at : at + BLOCK] for at in range(0, len(rated), BLOCK))
        explained = np.hstack([block.multiply(block @ inverse).sum(axis=1) for block in blocks])
        diagonal = (1 - explained) / regularization
    else:
        inverse = _inverse(by_item, regularization)
        diagonal = inverse.diagonal()

    def with_own(histories: sp.csr_array, times_inverse: np.ndarray) -> np.ndarray:
        rows = (1 + own_weight) * histories.toarray()
        rows[:, rated] -= times_inverse / diagonal
        return rows

    def scores(histories: sp.csr_array) -> np.ndarray:
        h = histories[:, rated]
        if not is_wide:
            return with_own(histories, h @ inverse)
        return with_own(histories, (h - (h @ by_item) @ inverse @ X) / regularization)

    ranker = ranker_of(task, values, scores, fading=fading, trend=trend)
    if not is_wide or fading or trend:
        return ranker
    # For a training row, the identity leaves only its own row of the inverse.
    lists = task.top_n(lambda users: with_own(values(task.train)[users], inverse[users] @ X))
    return replace(ranker, lists=lists)


GRID: Grid = {
    "regularization": [2.0**power for power in range(17)],
    **FORMS,
    **TIMES,
    "own_weight": [0.0, 0.03, 0.1, 0.3, 1.0, 3.0],
}
METHOD = Method("ranking", "EASE", run, GRID)
