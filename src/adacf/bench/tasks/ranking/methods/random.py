"""Items in a random order: the floor where popularity says nothing, as among new items."""

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(task: RankingTask) -> Ranker:
    rng, items = np.random.default_rng(task.seed), task.train.shape[1]
    return Ranker(task.top_n(lambda users: rng.random((len(users), items), np.float32)))


METHOD = Method("ranking", "Random", run)
