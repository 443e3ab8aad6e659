"""Recent popularity: a row counts less, the more rows came between it and the user's cut-off."""

import numpy as np
from scipy.stats import rankdata

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip
from adacf.evaluation._top_n import relevance_threshold


def run(
    task: RankingTask, half_life: float = 0.1, liked: bool = False, own_cutoff: bool = True
) -> Ranker:
    """`half_life` is a share of all rows, so one grid suits any span of time.

    The cut-off is the user's last training row, or without `own_cutoff` the last one of all.
    """
    train = task.train
    if train.times is None:
        raise Skip("it needs a split by time")
    clock = rankdata(train.times) / len(train) / half_life
    cutoffs = np.full(train.shape[0], 0 if own_cutoff else clock.max(), float)
    np.maximum.at(cutoffs, train.users, clock)
    threshold = relevance_threshold(train.values, train.meaning) if liked else -np.inf
    order = np.argsort(clock)
    order = order[train.values[order] > threshold]
    clock, items = clock[order], train.items[order]

    def scores(users: np.ndarray) -> np.ndarray:
        """One pass through time. Logarithms keep old rows apart, which float32 would not."""
        rows = np.empty((len(users), train.shape[1]), np.float32)
        log_counts, done = np.full(train.shape[1], -np.inf), 0
        for place in np.argsort(cutoffs[users]):
            until = int(np.searchsorted(clock, now := cutoffs[users[place]], side="right"))
            np.logaddexp2.at(log_counts, items[done:until], clock[done:until])
            rows[place], done = log_counts - now, until
        return rows

    return Ranker(task.top_n(scores))


GRID: Grid = {
    "half_life": [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0],
    "liked": [False, True],
    "own_cutoff": [True, False],
}
METHOD = Method("ranking", "Recently popular", run, GRID)
