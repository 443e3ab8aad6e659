"""The items in most of the user's own baskets, and then the popular ones."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.bench.tasks.ranking.summaries import ranker_of
from adacf.ratings.table import Ratings


def run(task: RankingTask, decay: float = 1.0) -> Ranker:
    """A basket counts `decay` times as much as the one after it. Without times, events do."""
    if not task.include_seen:
        raise Skip("it recommends seen items, which this data set's protocol excludes")

    def frequencies(rows: Ratings) -> sp.csr_array:
        if (events := rows.events).times is None:
            counts = events.values if events.kind == "counts" else np.ones(len(events))
            return sp.csr_array((counts, (events.users, events.items)), events.shape)
        baskets = Baskets.of(rows)
        return baskets.histories(decay**baskets.ages)

    return ranker_of(task, frequencies, lambda own: own)


METHOD = Method(
    "ranking", "Personal frequency", run, {"decay": [0.5, 0.7, 0.8, 0.9, 0.95, 0.98, 1.0]}
)
