"""`adacf.score`: the metrics of any library's recommendations."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adacf.checks import whole_number
from adacf.evaluation.metrics import Metric
from adacf.evaluation.top_n import (
    apply_metrics,
    are_labels,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.io.options import advising
from adacf.io.ratings import as_ratings
from adacf.io.recommendations import frame_of, read_recommendations
from adacf.plugins import METRICS
from adacf.ratings.ids import encode
from adacf.ratings.table import Ratings, is_frame
from adacf.warn import warn

USUAL_ORDER = "ndcg", "recall", "precision", "hit_rate", "mrr", "map", "coverage", "novelty", "gini"


def score(
    recommendations: Any,
    test: Any,
    n: Any = (5, 10, 20),
    train: Any = None,
    per_user: bool = False,
    *,
    metrics: Any = None,
    relevant: str | float | None = None,
) -> Any:
    """Score top-N recommendations, whatever made them. docs/benchmark.md has the formulas.

    Parameters
    ----------
    recommendations : a table, a path or a mapping, as `read_recommendations` takes them
        Without a rank or a score, each user's are best first.
    test, train : Ratings, a frame or a sparse matrix
        The test may also be a mapping to items, or to their ratings.
        Coverage, novelty and Gini need `train`.
    n : the cut-offs
        Keys are like "ndcg@10". With one integer in place of a list, they are like "ndcg".
    per_user : bool
        Return a frame with a row for each user, without the metrics that are of all together.
    metrics : a list of names or of files' paths, or a mapping from names to `Metric`
        By default, all that apply.
    relevant : "all", "above-mean" or the least rating
        Which test ratings count. By default those above the training mean, as in `evaluate`, or
        without training ratings all of them. A label of 0 is not relevant.

    Returns
    -------
    A dict of means over the `users` who have a relevant test item. One without recommendations
    scores 0, but is left out if `train` is given and has no row of theirs either.

    Examples
    --------
    >>> test = pd.DataFrame({"user": [1, 2], "item": ["b", "c"]})
    >>> score({1: ["a", "b"], 2: ["c", "a"]}, test, n=[1, 2], metrics=["mrr"])
    {'mrr@1': 0.5, 'mrr@2': 0.75, 'users': 2}
    """
    cutoffs, chosen = cutoffs_of(n), chosen_metrics(metrics, has_train=train is not None)
    test = as_ratings(frame_of(test) if isinstance(test, Mapping) else test).merged().compact()
    known = test.take(np.arange(0)) if train is None else as_ratings(train).merged().compact()
    offered, test, known = on_common_ids(_ordered_pairs(recommendations), test, known)
    positives = relevant_items(test, _threshold(test, known, relevant))
    user_counts = np.bincount(known.users, minlength=test.shape[0])
    is_served = np.bincount(offered.users, minlength=test.shape[0]) > 0
    has_positives = np.diff(positives.indptr) > 0
    users = np.flatnonzero(has_positives & (is_served | (user_counts > 0) | (train is None)))
    _check_match(offered, test, is_served[users], has_positives.any())
    if count := int(np.isin(test.pair_keys(), known.pair_keys()).sum()):
        warn(f"{count:,} of {len(test):,} test pairs are training rows too")
    lists = _as_rows(offered, users, max(cutoffs))
    counts = np.bincount(known.items, minlength=test.shape[1]), int(np.count_nonzero(user_counts))
    values = keyed_as(n, apply_metrics(chosen, cutoffs, lists, positives[users], *counts))
    if per_user:
        columns = {key: column for key, column in values.items() if column.ndim}
        return pd.DataFrame(columns, index=test.user_ids[users].rename("user"))
    return {key: mean_of(column) for key, column in values.items()} | {"users": len(users)}


def cutoffs_of(n: Any) -> list[int]:
    several = np.iterable(n) and not isinstance(n, str)
    if cutoffs := sorted({whole_number("n", one) for one in (n if several else [n])}):
        return cutoffs
    raise ValueError("n needs at least one cut-off")


def keyed_as(n: Any, values: dict[str, Any]) -> dict[str, Any]:
    """The key of a single cut-off does not repeat it."""
    return values if np.iterable(n) else {key.rsplit("@")[0]: v for key, v in values.items()}


def chosen_metrics(given: Any, has_train: bool = True) -> dict[str, Metric]:
    if given is None:
        every = chosen_metrics([*USUAL_ORDER, *METRICS.names()])
        return {
            name: metric for name, metric in every.items() if has_train or not metric.needs_train
        }
    if not isinstance(given, Mapping):
        listed = [given] if isinstance(given, str | os.PathLike | Metric) else given
        given = {
            m.label.lower() if isinstance(m, Metric) else METRICS.name_of(m): m for m in listed
        }
    chosen = {name: METRICS.find(metric) for name, metric in given.items()}
    for name, metric in chosen.items():
        if metric.needs_train and not has_train:
            raise ValueError(
                f"the metric {name} needs the training data: give --train (train= in Python)"
            )
    return chosen


def on_common_ids(*parts: Ratings) -> list[Ratings]:
    """The same rows, with one numbering of all their users and one of all their items."""

    def renumbered(role: str) -> tuple[list[np.ndarray], pd.Index]:
        own = [getattr(part, f"{role}_ids").to_numpy(object) for part in parts]
        codes, ids = encode(np.concatenate(own), role)
        tables = np.split(codes, np.cumsum([*map(len, own)])[:-1])
        return [t[getattr(part, f"{role}s")] for t, part in zip(tables, parts, strict=True)], ids

    (users, user_ids), (items, item_ids) = renumbered("user"), renumbered("item")
    return [
        Ratings(u, i, part.values, user_ids, item_ids, times=part.times, kind=part.kind)
        for u, i, part in zip(users, items, parts, strict=True)
    ]


def _ordered_pairs(recommendations: Any) -> Ratings:
    if not (
        isinstance(recommendations, Mapping | pd.Series | str | os.PathLike)
        or is_frame(recommendations)
    ):
        raise TypeError(
            "recommendations must be a table of user and item, or a mapping from each user to "
            f"items, not {type(recommendations).__name__}"
        )
    with advising("read_recommendations"):
        pairs = read_recommendations(recommendations)
    (users, user_ids), (items, item_ids) = (encode(pairs[role], role) for role in ("user", "item"))
    offered = Ratings(users, items, np.ones(len(users)), user_ids, item_ids, kind="interactions")
    if (repeated := np.flatnonzero(pd.Series(offered.pair_keys()).duplicated())).size:
        user, item = user_ids[users[repeated[0]]], item_ids[items[repeated[0]]]
        raise ValueError(f"the item {str(item)!r} is recommended twice to the user {str(user)!r}")
    return offered


def _threshold(test: Ratings, train: Ratings, relevant: str | float | None) -> float:
    if len(train) == 0 and relevant == "above-mean":
        raise ValueError("relevant='above-mean' needs the training data, for its mean")
    meaning = train.meaning if len(train) else "interactions"
    if (
        relevant is None
        and meaning != "ratings"
        and test.meaning == "ratings"
        and not are_labels(test.values)
    ):
        warn(
            "every test rating counts as relevant, the low ones too; give training ratings to "
            "count those above their mean, or say which with --relevant (relevant= in Python)"
        )
    chosen = "above-mean" if relevant is None else relevant
    return relevance_threshold(train.values, meaning, chosen, test.values)


def _check_match(
    offered: Ratings, test: Ratings, is_served: np.ndarray, any_relevant: bool
) -> None:
    if not any_relevant:
        raise ValueError("no test item is relevant")
    if not is_served.any():
        raise ValueError("no test user has recommendations; do both use the same user ids?")
    if missing := np.count_nonzero(~is_served):
        message = f"{missing:,} of {len(is_served):,} test users have no recommendations"
        warn(f"{message}, and score 0")
    if not np.isin(offered.items, test.items).any():
        message = "no recommended item is in the test data; do both use the same item ids?"
        warn(message)


def _as_rows(offered: Ratings, users: np.ndarray, n: int) -> np.ndarray:
    rows = pd.Index(users).get_indexer(offered.users)
    places = pd.Series(rows).groupby(rows).cumcount().to_numpy()
    kept = (rows >= 0) & (places < n)
    lists = np.full((len(users), places[kept].max() + 1), -1)
    lists[rows[kept], places[kept]] = offered.items[kept]
    return lists
