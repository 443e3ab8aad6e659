"""The lists of the simple methods that a model's scores are shown beside."""

import numpy as np
import scipy.sparse as sp

from adacf.evaluation.baselines import RecentPopularity, frequent_lists
from adacf.evaluation.top_n import popular_lists
from adacf.models.ranker.histories import Histories


def baseline_lists(
    histories: Histories,
    counts: np.ndarray,
    recent: RecentPopularity | None,
    times: np.ndarray | None,
    include_seen: bool,
    n: int,
) -> dict[str, np.ndarray]:
    """By name. `times` say when each history asks; by default, right after its last entry."""
    own = histories.matrix().copy()
    own.sum_duplicates()
    excluded = sp.csr_array(own.shape) if include_seen else own
    lists = {"popular": popular_lists(counts, excluded, n)}
    if recent is not None:
        latest = histories.greatest(histories.timestamps)
        times = latest if times is None else np.maximum(times, latest)
        lists["recent"] = recent.lists(times, excluded, n)
    if include_seen:
        lists["frequent"] = frequent_lists(own, counts, popular_lists(counts, own, n))
    return lists
