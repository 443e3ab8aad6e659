"""One run of implicit's ALS (Frederickson) with its own top-N: the baseline for cost."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(
    task: RankingTask,
    factors: int = 128,
    iterations: int = 15,
    confidence: float = 10.0,
    regularization: float = 10.0,
) -> Ranker:
    from implicit.cpu.als import AlternatingLeastSquares

    R = sp.csr_matrix(task.matrix())
    model = AlternatingLeastSquares(
        factors,
        regularization,
        confidence,
        iterations=iterations,
        num_threads=task.threads,
        random_state=task.seed,
    )
    model.fit(R, show_progress=False)

    def lists(users: np.ndarray, n: int) -> np.ndarray:
        items, scores = model.recommend(users, R[users], min(n, R.shape[1]))
        return np.where(scores > np.finfo(np.float32).min, items, -1)  # it pads with seen items

    return Ranker(lists, factors)


METHOD = Method(
    "ranking", "implicit's ALS", run, requires={"implicit.cpu.als": "implicit"}, extra="peers"
)
