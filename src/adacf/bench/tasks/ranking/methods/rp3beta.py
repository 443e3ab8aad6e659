"""RP3beta (Paudel et al. 2016): item neighbours by a three-step random walk.

irspack's raises the entries to alpha before it normalizes them, which does nothing to 0/1 data.

Each item keeps its best targets, or with `by_target`, as in irspack, its best sources. Neither wins
everywhere, so the studies run both.
"""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.neighbours import pruned_product
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of


def weights(
    R: sp.csr_array, neighbours: int, alpha: float, beta: float, by_target: bool = False
) -> sp.csr_array:
    """W_ij = sum over the users u of both items of (P(i to u) P(u to j))^alpha / count(j)^beta.

    Each item i keeps its largest weights, or with `by_target` each item j does, as in irspack.
    """
    items, users = (np.where(sums > 0, sums, 1) for sums in (R.sum(axis=0), R.sum(axis=1)))
    R = R.power(alpha) if alpha else R.sign()
    first, last = (items**-beta, items**-alpha) if by_target else (items**-alpha, items**-beta)
    left = (sp.diags_array(first) @ R.T @ sp.diags_array(users**-alpha)).tocsr()
    W = pruned_product(left, R @ sp.diags_array(last), neighbours)
    return (W.T if by_target else W).tocsr()


def run(
    task: RankingTask,
    neighbours: int = 300,
    beta: float = 0.2,
    normalized: bool = False,
    positives_only: bool = False,
    alpha: float = 1.0,
    by_target: bool = True,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    values = values_of(task, positives_only, value_power)
    W = weights(values(task.train), neighbours, alpha, beta, by_target)
    if normalized:
        W = sp.diags_array(1 / np.maximum(W.sum(axis=1), 1e-30)) @ W
    return ranker_of(task, values, lambda histories: histories @ W, fading=fading, trend=trend)


GRID: Grid = {
    "alpha": [0.0, 0.2, 0.4, 0.6, 0.8, 1.0, 1.25, 1.5, 2.0],
    "beta": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0],
    "neighbours": [3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000],
    "normalized": [False, True],
    **FORMS,
    **TIMES,
    "by_target": [False],  # the textbook's; the studies run the other as a variant
}
METHOD = Method("ranking", "RP3beta", run, GRID)
