"""Recent popularity: each row counts less, the more rows came after it."""

import numpy as np
from scipy.stats import rankdata

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip
from adacf.evaluation._top_n import popular_lists, relevance_threshold


def run(task: RankingTask, half_life: float = 0.1, liked: bool = False) -> Ranker:
    """`half_life` is a share of all rows, so one grid suits any span of time."""
    train, seen = task.train, task.matrix()
    if train.times is None:
        raise Skip("it needs a split by time")
    weights = 0.5 ** ((1 - rankdata(train.times) / len(train)) / half_life)
    if liked:
        weights *= train.values > relevance_threshold(train.values, train.meaning)
    counts = np.bincount(train.items, weights, train.shape[1])
    return Ranker(lambda users, n: popular_lists(counts, seen[users], n))


GRID: Grid = {
    "half_life": [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0],
    "liked": [False, True],
}
METHOD = Method("ranking", "Recently popular", run, GRID)
