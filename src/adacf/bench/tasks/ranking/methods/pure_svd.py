"""PureSVD (Cremonesi, Koren and Turrin 2010): a history's projection on the leading vectors."""

import numpy as np

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request


def run(
    task: RankingTask,
    rank: int = 32,
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    values = values_of(task, positives_only, value_power)
    R = values(task.train)
    request = Request(min(rank, *R.shape))
    Vt = decompose(R, request, dtype="float32", threads=task.threads, seed=task.seed).Vt
    V = np.ascontiguousarray(Vt.T)
    return ranker_of(task, values, lambda histories: histories @ V @ Vt, len(Vt), fading, trend)


GRID: Grid = {"rank": [2**power for power in range(12)], **FORMS, **TIMES}
METHOD = Method("ranking", "PureSVD", run, GRID)
