"""RP3beta (Paudel et al. 2016), from irspack: item neighbours by a three-step random walk."""

import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask


def run(
    task: RankingTask,
    neighbours: int = 300,
    beta: float = 0.2,
    normalized: bool = False,
    liked: bool = False,
) -> Ranker:
    from irspack import RP3betaRecommender

    R = sp.csr_matrix(task.matrix(liked))
    model = RP3betaRecommender(R, 1, beta, min(neighbours, R.shape[1]), normalized, task.threads)
    return Ranker(task.lists_by(model.learn().get_score))


GRID: Grid = {
    "beta": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8, 1.0],
    "neighbours": [3, 10, 30, 100, 300, 1000, 3000, 10_000, 30_000],
    "normalized": [False, True],
    "liked": [False, True],
}
METHOD = Method("ranking", "RP3beta", run, GRID, {"irspack": "irspack"}, "peers")
