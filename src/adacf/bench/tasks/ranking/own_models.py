"""Running this project's models as rankers."""

import time

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.bench.methods.base import Ranker, RankingTask, Skip
from adacf.models.base import Recommender
from adacf.models.lookup import histories_of
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings


def as_ranker(
    task: RankingTask, model: Recommender, features: pd.DataFrame | None = None
) -> Ranker:
    """The model numbers only the ids that it saw, and the task's indices are its raw ids."""
    start = time.process_time()
    model.fit(task.train, item_features=features)
    details = {"training_cpu_s": round(time.process_time() - start, 3)}
    items = np.append(model.item_ids_, -1)

    allowed = task.candidates if task.candidates is None else np.intersect1d(task.candidates, items)
    if allowed is not None and len(allowed) == 0:
        raise Skip("it knows no new item")

    indices = positions(model.item_ids_, pd.RangeIndex(task.train.shape[1]))

    def lists(asked: np.ndarray | Ratings, n: int, among: sp.csr_array | None = None) -> np.ndarray:
        include_seen = task.include_seen and model.include_seen_
        own = (
            histories_of(asked, indices)
            if isinstance(asked, Ratings)
            else model.user_ids_.get_indexer(asked)
        )
        among = None if among is None else among[:, items[:-1]]
        return items[model.index_lists(own, n, allowed, include_seen, among)]

    return Ranker(lists, model.rank_, details, fold_in=lists)
