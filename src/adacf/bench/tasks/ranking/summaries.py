"""Baselines that know a user only by a row which sums up their history, and so can fold in."""

from collections.abc import Callable
from typing import Any

import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Ranker, RankingTask
from adacf.ratings.table import Ratings

Summary = Callable[[Ratings], sp.csr_array]  # a row for each user of some rows
# The forms in which a baseline may take the values. A search leaves out those that are alike.
FORMS: Grid = {"positives_only": [False, True], "value_power": [0.0, 0.25, 0.5, 1.0, 2.0, 3.0, 5.0]}


def values_of(task: RankingTask, positives_only: bool, value_power: float) -> Summary:
    known = task.matrix(positives_only, value_power)
    return lambda rows: (
        known if rows is task.train else task.matrix(positives_only, value_power, rows)
    )


def ranker_of(
    task: RankingTask,
    summary: Summary,
    scores: Callable[[sp.csr_array], Any],
    rank: int | None = None,
) -> Ranker:
    """`scores` takes some rows of a summary."""
    known = summary(task.train)
    lists = task.top_n(lambda users: scores(known[users]))
    return Ranker(lists, rank, fold_in=task.fold_in(lambda rows: scores(summary(rows))))
