"""SLIM with feature selection (Ning and Karypis 2011): an elastic net of each item on its nearest
ones, without negative weights. Unlike EASE, its memory is linear in the items."""

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from scipy.optimize import nnls
from sklearn.preprocessing import normalize

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.neighbours import pruned_product
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of


def weights(R: sp.csr_array, neighbours: int, l1: float, l2: float) -> sp.csr_array:
    """Column j minimizes |r_j - R w|^2 / 2 + l1 sum(w) + l2 |w|^2 / 2."""
    by_item = R.T.tocsr().astype(float)
    unit = sp.csr_array(normalize(by_item))
    W = pruned_product(unit, unit.T.tocsr(), neighbours + 1)  # an item is its own nearest
    for item in range(R.shape[1]):
        row = slice(*W.indptr[item : item + 2])
        is_other, found = W.indices[row] != item, W.data[row]
        found[:] = 0
        if not is_other.any():
            continue
        rows = by_item[np.r_[W.indices[row][is_other], item]]
        gram = (rows @ rows.T).toarray()
        # With the Cholesky factor, the same minimum is that of a small least-squares problem.
        factor = la.cholesky(gram[:-1, :-1] + l2 * np.eye(len(gram) - 1), check_finite=False)
        target = la.solve_triangular(factor, gram[-1, :-1] - l1, trans="T", check_finite=False)
        found[is_other] = nnls(factor, target)[0]
    W.eliminate_zeros()
    return W.T.tocsr().astype(np.float32)


def run(
    task: RankingTask,
    neighbours: int = 100,
    l1: float = 0.1,
    l2: float = 64.0,
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    values = values_of(task, positives_only, value_power)
    W = weights(values(task.train), neighbours, l1, l2)
    return ranker_of(task, values, lambda histories: histories @ W, fading=fading, trend=trend)


GRID: Grid = {
    "neighbours": [25, 50, 100, 200, 400],
    "l1": [0.0, 0.1, 0.3, 1.0, 3.0, 10.0],
    "l2": [2.0**power for power in range(13)],
    **FORMS,
    **TIMES,
}
METHOD = Method("ranking", "SLIM", run, GRID)
