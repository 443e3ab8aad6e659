"""Any of Cornac's models that needs only the ratings: `model` is its class, as in "BPR"."""

import inspect
from typing import Any

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(
    task: RankingTask,
    model: str = "BPR",
    value_power: float = 0.0,
    positives_only: bool = False,
    **parameters: Any,
) -> Ranker:
    import cornac

    R, kind = task.matrix(positives_only, value_power).tocoo(), getattr(cornac.models, model)
    user_map, item_map = ({index: index for index in range(side)} for side in R.shape)
    rows = R.row.astype(np.int64), R.col.astype(np.int64), R.data.astype(float)
    data = cornac.data.Dataset(*R.shape, user_map, item_map, rows, seed=task.seed)
    usual = {"seed": task.seed, "verbose": False}
    usual = {key: usual[key] for key in usual.keys() & inspect.signature(kind).parameters}
    fitted = kind(**usual | parameters)
    fitted.fit(data)
    return Ranker(task.top_n(lambda users: np.vstack([*map(fitted.score, users)])))


METHOD = Method("ranking", "Cornac", run, requirements=["cornac==3.0.1"])
