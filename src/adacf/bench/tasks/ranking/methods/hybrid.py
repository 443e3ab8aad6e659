"""For lists of known and new items: RP3beta and content kNN, with a weight between the kinds."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.methods import content_knn, rp3beta
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of

NEIGHBOURS = 1000


def run(
    task: RankingTask,
    new_weight: float = 1.0,
    content_weight: float = 0.3,
    power: float = 3.0,
    alpha: float = 0.6,
    beta: float = 0.2,
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    """Each score is divided by a user's best of its kind. A known item gets RP3beta's, plus the
    content's times `content_weight`. A new one gets the content's times `new_weight`."""
    values = values_of(task, positives_only, value_power)
    by_content = content_knn.weights(task, power, NEIGHBOURS, normalization=0)
    by_users = rp3beta.weights(values(task.train), NEIGHBOURS, alpha, beta)
    is_new = task.matrix().sum(axis=0) == 0

    def scores(histories: sp.csr_array) -> np.ndarray:
        def over_best(found: sp.csr_array) -> np.ndarray:
            best = (found - found * histories.sign()).max(axis=1).toarray().reshape(-1, 1)
            return found.toarray() / np.maximum(best, 1e-30)

        content = over_best(histories @ by_content)
        return over_best(histories @ by_users) + content * np.where(
            is_new, new_weight, content_weight
        )

    return ranker_of(task, values, scores, fading=fading, trend=trend)


GRID: Grid = {
    "new_weight": [0.0, 0.25, 0.5, 0.75, 1.0, 1.25, 1.5, 2.0, 3.0, 5.0, 10.0],
    "content_weight": [0.0, 0.1, 0.3, 0.6, 1.0, 2.0, 4.0, 8.0],
    "power": [1.0, 1.5, 2.0, 3.0, 4.0, 6.0],
    "alpha": [0.0, 0.3, 0.6, 1.0],
    "beta": [0.0, 0.2, 0.4, 0.6],
    **FORMS,
    **TIMES,
}
METHOD = Method("ranking", "Weighted hybrid", run, GRID)
