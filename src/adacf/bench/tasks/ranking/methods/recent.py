"""Recent popularity: a row counts less, the more rows lie between it and the user's cut-off."""

import numpy as np
from scipy.stats import rankdata

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask, Skip
from adacf.evaluation.top_n import relevance_threshold


def _log_counts(items: np.ndarray, clock: np.ndarray, nows: np.ndarray, width: int) -> np.ndarray:
    """For each of `nows` and each item: log2 of the sum of 2^(time - now) over its rows till then.

    The clock must rise. Logarithms keep old rows apart, which float32 would not.
    """
    rows, running, done = np.empty((len(nows), width), np.float32), np.full(width, -np.inf), 0
    for place in np.argsort(nows):
        until = int(np.searchsorted(clock, nows[place], side="right"))
        np.logaddexp2.at(running, items[done:until], clock[done:until])
        rows[place], done = running - nows[place], until
    return rows


def run(
    task: RankingTask,
    half_life: float = 0.1,
    positives_only: bool = False,
    own_cutoff: bool = True,
    later_half_life: float = 0.1,
) -> Ranker:
    """A half-life is a share of all rows, so one grid suits any span of time.

    The cut-off is the user's last training row, or without `own_cutoff` the last one of all.
    Other users' rows after it are training rows too, and fade by `later_half_life`; 0 drops them.
    """
    train = task.train
    if train.times is None:
        raise Skip("it needs a split by time")
    ranks = rankdata(train.times)
    cutoffs = np.full(train.shape[0], 0 if own_cutoff else ranks.max(), float)
    np.maximum.at(cutoffs, train.users, ranks)
    threshold = relevance_threshold(train.values, train.meaning) if positives_only else -np.inf
    order = np.argsort(ranks)
    order = order[train.values[order] > threshold]
    ranks, items, width = ranks[order], train.items[order], train.shape[1]

    def scores(nows: np.ndarray) -> np.ndarray:
        rate = 1 / len(train) / half_life
        earlier = _log_counts(items, rate * ranks, rate * nows, width)
        if not later_half_life:
            return earlier
        rate = -1 / len(train) / later_half_life  # backwards, from just after the cut-off
        later = _log_counts(items[::-1], rate * ranks[::-1], rate * (nows + 1), width)
        return np.logaddexp2(earlier, later)

    # A new user comes after all training rows.
    fold_in = task.fold_in(lambda rows: scores(np.full(rows.shape[0], cutoffs.max())))
    return Ranker(task.top_n(lambda users: scores(cutoffs[users])), fold_in=fold_in)


_HALF_LIVES = [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0]
GRID: Grid = {
    "own_cutoff": [True, False],
    "half_life": _HALF_LIVES,
    "later_half_life": [0.0, *_HALF_LIVES],
    "positives_only": [False, True],
}
METHOD = Method("ranking", "Recently popular", run, GRID)
