"""ItemKNN (Deshpande and Karypis 2004), from irspack, with Aiolli's (2013) asymmetric cosine."""

import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of


def run(
    task: RankingTask,
    neighbours: int = 100,
    shrinkage: float = 10.0,
    alpha: float = 0.5,
    weighting: str = "BM_25",
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    """An `alpha` of 0.5 is the plain cosine."""
    from irspack import AsymmetricCosineKNNRecommender

    values = values_of(task, positives_only, value_power)
    R = sp.csr_matrix(values(task.train))
    model = AsymmetricCosineKNNRecommender(
        R, shrinkage, alpha, min(neighbours, R.shape[1]), weighting, n_threads=task.threads
    )
    weights = sp.csr_array(model.learn().W)
    return ranker_of(
        task, values, lambda histories: histories @ weights, fading=fading, trend=trend
    )


GRID: Grid = {
    "alpha": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
    "neighbours": [3, 10, 30, 100, 300, 1000, 3000, 10_000],
    "shrinkage": [0.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0, 3000.0],
    "weighting": ["TF_IDF", "BM_25", "NONE"],
    **FORMS,
    **TIMES,
}
METHOD = Method("ranking", "ItemKNN", run, GRID, {"irspack": "irspack"}, "peers")
