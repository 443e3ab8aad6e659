"""A first-order Markov chain: what most often came right after the user's last item or basket."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.bench.tasks.ranking.summaries import ranker_of
from adacf.ratings.table import Ratings


def run(task: RankingTask, discount: float = 0.0) -> Ranker:
    """A transition's probability is divided by its target's count to the power `discount`."""
    baskets = Baskets.of(task.train)
    counts = baskets.transitions([1])
    sums, popularity = (
        np.maximum(totals, 1) for totals in (counts.sum(axis=1), baskets.items.sum(axis=0))
    )
    chain = (counts * (1 / sums)[:, None] * popularity**-discount).tocsr()

    def last_baskets(rows: Ratings) -> sp.csr_array:
        own = Baskets.of(rows)
        return own.histories(own.ages == 0)

    return ranker_of(task, last_baskets, lambda last: last @ chain)


METHOD = Method(
    "ranking", "Markov chain", run, {"discount": [-0.5, -0.25, -0.1, 0.0, 0.1, 0.25, 0.5, 0.75]}
)
