"""PureSVD (Cremonesi, Koren and Turrin 2010): a history's projection on the leading vectors."""

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request


def run(task: RankingTask, rank: int = 32, positives_only: bool = False) -> Ranker:
    R = task.matrix(positives_only)
    request = Request(min(rank, *R.shape))
    Vt = decompose(R, request, dtype="float32", threads=task.threads, seed=task.seed).Vt
    factors = R @ Vt.T
    return Ranker(task.top_n(lambda users: factors[users] @ Vt), len(Vt))


GRID: Grid = {"rank": [2**power for power in range(12)], "positives_only": [False, True]}
METHOD = Method("ranking", "PureSVD", run, GRID)
