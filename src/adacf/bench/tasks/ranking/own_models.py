"""Running this project's models as rankers."""

import time

import numpy as np
import pandas as pd

from adacf.bench.methods.base import Ranker, RankingTask, Skip
from adacf.models.base import Recommender


def as_ranker(
    task: RankingTask, model: Recommender, features: pd.DataFrame | None = None
) -> Ranker:
    """The model numbers only the ids that it saw, and the task's indices are its raw ids."""
    start = time.process_time()
    model.fit(task.train, item_features=features)
    details = {"training_cpu_s": round(time.process_time() - start, 3)}
    items = np.append(model.item_ids_, -1)

    among = task.candidates if task.candidates is None else np.intersect1d(task.candidates, items)
    if among is not None and len(among) == 0:
        raise Skip("it knows no new item")

    def lists(users: np.ndarray, n: int) -> np.ndarray:
        include_seen = task.include_seen and model.include_seen_
        return items[model.index_lists(model.user_ids_.get_indexer(users), n, among, include_seen)]

    return Ranker(lists, model.rank_, details)
