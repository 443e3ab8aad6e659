"""Items in a random order: the floor where popularity says nothing, as among new items."""

from typing import Any

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(task: RankingTask) -> Ranker:
    rng, items = np.random.default_rng(task.seed), task.train.shape[1]

    def scores(asked: Any) -> np.ndarray:
        return rng.random((asked.shape[0], items), np.float32)

    return Ranker(task.top_n(scores), fold_in=task.fold_in(scores))


METHOD = Method("ranking", "Random", run)
