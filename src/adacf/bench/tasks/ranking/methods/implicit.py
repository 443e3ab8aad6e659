"""Any of implicit's models: `model` is its module and class, as the default shows."""

import inspect
from pkgutil import resolve_name
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(
    task: RankingTask,
    model: str = "als.AlternatingLeastSquares",
    value_power: float = 0.0,
    positives_only: bool = False,
    **parameters: Any,
) -> Ranker:
    import implicit.nearest_neighbours

    def matrix(rows: Any = None) -> sp.csr_matrix:
        return sp.csr_matrix(task.matrix(positives_only, value_power, rows), dtype=float)

    R, kind = matrix(), resolve_name(f"implicit.{model}")
    usual = {"random_state": task.seed, "num_threads": task.threads, "use_gpu": False}
    usual = {key: usual[key] for key in usual.keys() & inspect.signature(kind).parameters}
    fitted = kind(**usual | parameters)
    fitted.fit(R, show_progress=False)
    if isinstance(fitted, implicit.nearest_neighbours.ItemItemRecommender):
        fold_in = task.fold_in(lambda rows: matrix(rows) @ fitted.similarity)
        return Ranker(task.top_n(lambda users: R[users] @ fitted.similarity), fold_in=fold_in)

    def folded_in(rows: Any) -> np.ndarray:
        users = np.arange(rows.shape[0])
        return fitted.recalculate_user(users, matrix(rows)) @ fitted.item_factors.T

    lists = task.top_n(lambda users: fitted.user_factors[users] @ fitted.item_factors.T)
    return Ranker(lists, fold_in=task.fold_in(folded_in) if "als." in model else None)


METHOD = Method("ranking", "implicit", run, requirements=["implicit==0.7.3"])
