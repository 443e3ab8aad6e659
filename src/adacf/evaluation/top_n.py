"""Top-N recommendations by index: which items are relevant, and applying metrics.

Recommendations are an array with a row for each user, best first, in which -1 is no item.
"""

from collections.abc import Iterable, Mapping
from numbers import Real

import numpy as np
import scipy.sparse as sp

from adacf.evaluation.metrics import Metric, TopN
from adacf.ratings.table import Ratings

HIGHEST_GRADE = 4
SCORES_PER_BATCH = 1 << 24
Values = dict[str, np.ndarray]  # by a key such as "ndcg@10": a number for each user, or just one


def relevance_threshold(
    train_values: np.ndarray,
    meaning: str,
    relevant: str | float = "above-mean",
    test_values: np.ndarray | None = None,
) -> float:
    """A held-out rating is relevant if it is above this. Every interaction and count is, but
    not a test's labelled negatives."""
    if isinstance(relevant, Real) and not isinstance(relevant, bool) and np.isfinite(relevant):
        return float(np.nextafter(float(relevant), -np.inf))
    if relevant not in ("above-mean", "all"):
        raise ValueError(f"relevant must be 'above-mean', 'all' or a rating, not {relevant!r}")
    if relevant == "all":
        return -np.inf
    if meaning == "ratings":
        return float(train_values.mean())
    return 0.0 if test_values is not None and are_labels(test_values) else -np.inf


def are_labels(values: np.ndarray) -> bool:
    """Grades of relevance, in which 0 or -1 stands for none."""
    return bool(values.min(initial=1) <= 0 and np.isin(values, range(-1, HIGHEST_GRADE + 1)).all())


def relevant_items(test: Ratings, threshold: float) -> sp.csr_array:
    """By user, the test items that count as hits."""
    kept = test.take(test.values > threshold) if test.kind == "ratings" else test
    kept = kept.take(kept.values > 0) if test.kind == "counts" else kept  # no click is no hit
    return sp.csr_array((np.ones(len(kept), bool), (kept.users, kept.items)), test.shape)


def batches(rows: np.ndarray, items: int) -> list[np.ndarray]:
    """So few that a number for each of their items takes little memory."""
    return [
        part
        for part in np.array_split(rows, 1 + len(rows) * items // SCORES_PER_BATCH)
        if len(part)
    ]


def hits_of(lists: np.ndarray, relevant: sp.csr_array) -> np.ndarray:
    """Which recommendations are relevant. Both have a row for each user."""
    rows = np.repeat(np.arange(relevant.shape[0]), np.diff(relevant.indptr))
    keys = np.append(np.sort(rows * relevant.shape[1] + relevant.indices), -1)
    asked = np.arange(len(lists))[:, None] * relevant.shape[1] + lists
    return (keys[np.searchsorted(keys[:-1], asked)] == asked) & (lists >= 0)


def apply_metrics(
    metrics: Mapping[str, Metric],
    cutoffs: Iterable[int],
    lists: np.ndarray,
    relevant: sp.csr_array,
    item_counts: np.ndarray,
    train_users: int,
) -> Values:
    """Every user must have a relevant item."""
    arrays = lists.view(), hits_of(lists, relevant), np.diff(relevant.indptr), item_counts.view()
    for array in arrays:  # no metric can change what the next one sees
        array.flags.writeable = False
    items, hits, *counts = arrays
    values = {}
    for name, metric in metrics.items():
        for n in cutoffs:
            top = TopN(n, items[:, :n], hits[:, :n], counts[0], counts[1], train_users)
            values[f"{name}@{n}"] = found = np.asarray(metric.compute(top), float)
            if found.shape not in ((), (len(lists),)) or np.isinf(found).any():
                raise ValueError(
                    f"the metric {name} must give one finite number, or one for each of the "
                    f"{len(lists):,} users, but gave the shape {found.shape}"
                )
    return values


def mean_of(values: np.ndarray) -> float:
    """Over the users for whom the metric is defined."""
    defined = values[~np.isnan(values)]
    return float(defined.mean()) if defined.size else np.nan


def popular_lists(counts: np.ndarray, seen: sp.csr_array, n: int) -> np.ndarray:
    """For each row of `seen`, the n items with the highest counts that are not in it."""
    order = np.argsort(-counts, kind="stable")
    lists, taken = np.full((seen.shape[0], min(n, len(order))), -1), np.zeros(len(order), bool)
    for row, own in enumerate(np.split(seen.indices, seen.indptr[1:-1])[: len(lists)]):
        taken[own], head = True, order[: n + len(own)]
        head = head[~taken[head]][:n]
        lists[row, : len(head)], taken[own] = head, False
    return lists
