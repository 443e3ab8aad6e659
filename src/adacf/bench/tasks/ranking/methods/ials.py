"""iALS (Hu, Koren and Volinsky 2008), from irspack, regularized as by Rendle et al. (2022)."""

import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, faded, trend_weights, values_of


def run(
    task: RankingTask,
    factors: int = 64,
    unobserved: float = 0.1,
    regularization: float = 0.01,
    positives_only: bool = False,
    epochs: int = 10,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    from irspack import IALSRecommender

    values = faded(values_of(task, positives_only, value_power), fading)  # as confidences
    model = IALSRecommender(
        sp.csr_matrix(values(task.train)),
        n_components=factors,
        alpha0=unobserved,
        reg=regularization,
        train_epochs=epochs,
        random_seed=task.seed,
        n_threads=task.threads,
    ).learn()
    left, right = model.get_user_embedding(), model.get_item_embedding()
    right = right * trend_weights(task.train, trend)[:, None] if trend else right
    fold_in = task.fold_in(
        lambda rows: model.compute_user_embedding(sp.csr_matrix(values(rows))) @ right.T
    )
    return Ranker(task.top_n(lambda users: left[users] @ right.T), factors, fold_in=fold_in)


_STEPS = [1e-5, 3e-5, 1e-4, 3e-4, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0]
GRID: Grid = {
    "regularization": _STEPS,
    "unobserved": _STEPS,
    **FORMS,
    **TIMES,
    "factors": [2**power for power in range(1, 12)],
}
METHOD = Method("ranking", "iALS", run, GRID, {"irspack": "irspack"}, "peers")
