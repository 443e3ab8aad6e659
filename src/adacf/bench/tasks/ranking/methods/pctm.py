"""PCTM (Petrov et al. 2026): smoothed transition counts, pooled over the history in logarithms.

score(a) = sum_j w_j log(1 + C[h_j, a] items / tau) + popularity log(count of a)

C counts how often a follows h within a window, with the weight distance^-fading. The weights w
fall by `decay` with each step back, and add up to 1.
"""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.bench.tasks.ranking.summaries import ranker_of
from adacf.ratings.table import Ratings


def run(
    task: RankingTask,
    window: int = 10,
    fading: float = 1.0,
    tau: float = 11250,
    decay: float = 0.6,
    popularity: float = -0.04,
) -> Ranker:
    baskets = Baskets.of(task.train)
    evidence = baskets.transitions([distance**-fading for distance in range(1, window + 1)])
    evidence.data = np.log1p(evidence.data * np.float32(evidence.shape[1] / tau))
    prior = popularity * np.log(np.maximum(baskets.items.sum(axis=0), 1), dtype=np.float32)

    def pooled(rows: Ratings) -> sp.csr_array:
        own = Baskets.of(rows)
        histories = own.histories(decay**own.ages)
        return (histories * (1 / np.maximum(histories.sum(axis=1), 1e-9))[:, None]).tocsr()

    return ranker_of(task, pooled, lambda histories: (histories @ evidence).toarray() + prior)


GRID: Grid = {
    "window": [1, 2, 3, 5, 10, 20, 40, 80],
    "fading": [0.0, 0.5, 1.0, 1.5, 2.0, 3.0],
    "tau": [40, 120, 400, 1250, 3750, 11250, 33750, 100_000, 300_000],
    "decay": [0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.95, 0.99],
    "popularity": [-1.0, -0.8, -0.64, -0.48, -0.32, -0.16, -0.08, -0.04, -0.02, 0.0, 0.04, 0.16],
}
METHOD = Method("ranking", "PCTM", run, GRID)
