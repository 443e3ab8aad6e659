"""`adacf.evaluate`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.evaluation.scoring import chosen_metrics, cutoffs_of, keyed_as
from adacf.evaluation.top_n import (
    apply_metrics,
    mean_of,
    popular_lists,
    relevance_threshold,
    relevant_items,
)
from adacf.io.ratings import as_ratings
from adacf.models.base import Recommender
from adacf.models.rating import RatingModel
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings


def evaluate(
    model: Recommender,
    test: Any,
    n: Any = 20,
    *,
    metrics: Any = None,
    relevant: str | float = "above-mean",
) -> dict[str, float]:
    """Score a fitted model's top-N recommendations, beside those of the most popular items.

    Parameters
    ----------
    model : any of this package's recommenders
        It ranks all items that are not in the user's training rows, or with `include_seen` all.
    test : Ratings, a frame or a sparse matrix
    n : a cut-off, or a list of them
    metrics, relevant : as for `adacf.score`

    Returns
    -------
    A dict of means over the `users` who have training rows and a relevant test item.
    With a list of cut-offs it has every metric, under keys such as `ndcg@10` and `popular_ndcg@10`.
    With one integer it has `recall`, `ndcg`, `precision`, `coverage`, `popular_recall` and
    `popular_ndcg`. A model that predicts ratings adds `mae` and `rmse`, on every test rating.
    """
    test, cutoffs, data = as_ratings(test).merged().compact(), cutoffs_of(n), model.data
    is_short = metrics is None and not np.iterable(n)
    chosen = chosen_metrics(["recall", "ndcg", "precision", "coverage"] if is_short else metrics)
    if not model.include_seen:
        data.warn_of_overlap(*model.index_pairs(test), "test")
    users, items = (
        positions(model.user_ids_, test.user_ids),
        positions(model.item_ids_, test.item_ids),
    )
    unknown = items < 0  # these are numbered after the model's own
    items[unknown] = data.shape[1] + np.arange(unknown.sum())
    counts = np.pad(data.item_counts, (0, unknown.sum()))
    renumbered = replace(test, items=items[test.items], item_ids=pd.RangeIndex(len(counts)))
    positives = relevant_items(
        renumbered, relevance_threshold(data.raw.data, data.meaning, relevant)
    )
    scored = np.flatnonzero((users >= 0) & (np.diff(positives.indptr) > 0))
    errors = (
        _errors(model, test) if isinstance(model, RatingModel) and test.kind == "ratings" else {}
    )
    if len(scored) == 0 and not errors:
        raise ValueError("no user of the test data has both training rows and a relevant item")

    def means(lists: np.ndarray) -> dict[str, float]:
        values = apply_metrics(chosen, cutoffs, lists, positives[scored], counts, data.shape[0])
        return {key: mean_of(column) for key, column in keyed_as(n, values).items()}

    own = means(model.index_lists(users[scored], max(cutoffs)))
    seen = (
        sp.csr_array((len(scored), data.shape[1]))
        if model.include_seen
        else data.raw[users[scored]]
    )
    popular = means(popular_lists(data.item_counts, seen, max(cutoffs)))
    beside = {f"popular_{key}": popular[key] for key in (("recall", "ndcg") if is_short else own)}
    return own | errors | beside | {"users": len(scored)}


def _errors(model: RatingModel, test: Ratings) -> dict[str, float]:
    if len(test) == 0:
        return {}
    residuals = model.predict_indices(*model.index_pairs(test)) - test.values
    return {"mae": float(np.abs(residuals).mean()), "rmse": float(np.sqrt(np.mean(residuals**2)))}
