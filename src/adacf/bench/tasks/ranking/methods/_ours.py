"""Running this project's models as rankers."""

import numpy as np

from adacf.bench.methods.base import Ranker, RankingTask
from adacf.models.base import Recommender


def as_ranker(task: RankingTask, model: Recommender) -> Ranker:
    """The model numbers only the ids that it saw, and the task's indices are its raw ids."""
    model.fit(task.train)
    items = np.append(model.item_ids_, -1)

    def lists(users: np.ndarray, n: int) -> np.ndarray:
        return items[model.index_lists(model.user_ids_.get_indexer(users), n)]

    return Ranker(lists, model.rank_)
