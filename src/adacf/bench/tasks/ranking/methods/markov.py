"""A first-order Markov chain: what most often came right after the user's last item or basket."""

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.baskets import Baskets


def run(task: RankingTask, discount: float = 0.0) -> Ranker:
    """A transition's probability is divided by its target's count to the power `discount`."""
    baskets = Baskets.of(task)
    counts, last = baskets.transitions([1]), baskets.histories(baskets.ages == 0)
    sums, popularity = (
        np.maximum(totals, 1) for totals in (counts.sum(axis=1), baskets.items.sum(axis=0))
    )
    chain = (counts * (1 / sums)[:, None] * popularity**-discount).tocsr()
    return Ranker(task.top_n(lambda users: (last[users] @ chain).toarray()))


METHOD = Method(
    "ranking", "Markov chain", run, {"discount": [-0.5, -0.25, -0.1, 0.0, 0.1, 0.25, 0.5, 0.75]}
)
