"""Baselines that know a user only by a row which sums up their history, and so can fold in.

They choose the form of its values on validation: `positives_only` keeps the ratings above the mean,
and `value_power` weighs a pair by (value / mean) to that power. On a split by time, `fading`
divides an entry by a power of its age in baskets, and `trend` multiplies an item's score by a power
of how recent its rows are.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.stats import rankdata

from adacf.bench.methods.base import Grid, Ranker, RankingTask, Skip
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.ratings.table import Ratings

Summary = Callable[[Ratings], sp.csr_array]  # a row for each user of some rows
# The forms in which a baseline may take the values, and the times. A search leaves out those that
# the data cannot tell apart.
FORMS: Grid = {"positives_only": [False, True], "value_power": [0.0, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0]}
TIMES: Grid = {"fading": [0.0, 0.25, 0.5, 1.0, 2.0], "trend": [0.0, 0.25, 0.5, 1.0, 2.0]}
TREND_HALF_LIFE = 0.1  # as a share of all rows
TREND_SMOOTHING = 5  # in rows


def values_of(task: RankingTask, positives_only: bool, value_power: float) -> Summary:
    known = task.matrix(positives_only, value_power)
    return lambda rows: (
        known if rows is task.train else task.matrix(positives_only, value_power, rows)
    )


def faded(summary: Summary, fading: float) -> Summary:
    """Divides an entry by (1 + the user's baskets since that item's last) ** fading."""

    def weighted(rows: Ratings) -> sp.csr_array:
        ages = Baskets.of(rows).last_ages()
        return sp.csr_array(summary(rows) * ages.power(-fading), dtype=np.float32)

    return weighted if fading else summary


def trend_weights(train: Ratings, trend: float) -> np.ndarray:
    """For each item: how recent its rows are, over how recent all are, to this power."""
    if train.times is None:
        raise Skip("it needs a split by time")
    recency = 0.5 ** ((1 - rankdata(train.times) / len(train)) / TREND_HALF_LIFE)
    recent, rows = (np.bincount(train.items, w, train.shape[1]) for w in (recency, None))
    ratios = (recent / recency.mean() + TREND_SMOOTHING) / (rows + TREND_SMOOTHING)
    return (ratios**trend).astype(np.float32)


def ranker_of(
    task: RankingTask,
    summary: Summary,
    scores: Callable[[sp.csr_array], Any],
    rank: int | None = None,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    """`scores` takes some rows of a summary."""
    summary, weights = faded(summary, fading), trend_weights(task.train, trend) if trend else None
    known = summary(task.train)

    def weighted(histories: sp.csr_array) -> Any:
        return scores(histories) if weights is None else scores(histories) * weights

    lists = task.top_n(lambda users: weighted(known[users]))
    return Ranker(lists, rank, fold_in=task.fold_in(lambda rows: weighted(summary(rows))))
