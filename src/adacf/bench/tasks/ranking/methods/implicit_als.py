"""One run of implicit's ALS (Frederickson) with its own top-N: the baseline for cost."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Method, Ranker, RankingTask
from adacf.ratings.table import Ratings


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

    def best(users: np.ndarray, rows: sp.csr_matrix, n: int, are_new: bool) -> np.ndarray:
        n, leaves_out = min(n, R.shape[1]), not task.include_seen
        items, scores = model.recommend(users, rows, n, leaves_out, recalculate_user=are_new)
        return np.where(scores > np.finfo(np.float32).min, items, -1)  # it pads with seen items

    def fold_in(histories: Ratings, n: int) -> np.ndarray:
        rows = sp.csr_matrix(task.matrix(rows=histories))
        return best(np.arange(rows.shape[0]), rows, n, are_new=True)

    return Ranker(lambda users, n: best(users, R[users], n, False), factors, fold_in=fold_in)


METHOD = Method(
    "ranking", "implicit's ALS", run, requires={"implicit.cpu.als": "implicit"}, extra="peers"
)
