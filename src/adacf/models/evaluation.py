"""`adacf.evaluate`."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.evaluation.baselines import RecentPopularity
from adacf.evaluation.scoring import chosen_metrics, cutoffs_of, keyed_as
from adacf.evaluation.splitting import rows_from_the_past
from adacf.evaluation.top_n import (
    apply_metrics,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.io.ratings import as_ratings
from adacf.models.base import Recommender
from adacf.models.combined import rating_model_of
from adacf.models.ranker.baselines import baseline_lists
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.scorer import Ranker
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
    """Score a fitted model's top-N recommendations, beside those of simple baselines.

    Parameters
    ----------
    model : any of this package's recommenders
        It ranks all items that are not in the user's training rows, or with `include_seen_` all.
        If it was fitted with times, the test must come after each user's training rows.
    test : Ratings, a frame or a sparse matrix
    n : a cut-off, or a list of them
    metrics, relevant : as for `adacf.score`

    Returns
    -------
    A dict of means over the `users` who have training rows and a relevant test item.
    With a list of cut-offs it has every metric, under keys such as `ndcg@10` and `popular_ndcg@10`.
    With one integer it has `recall`, `ndcg`, `precision`, `coverage`, `popular_recall` and
    `popular_ndcg`. A model that predicts ratings adds `mae` and `rmse`, on every test rating.

    Beside `popular_` there is `recent_`, for what was popular at the time, if the model has times.
    If it lists seen items, `frequent_` is for each user's most frequent ones, and the keys that
    start with `new_` say the same of the items that are new to each user.
    """
    test, cutoffs, data = as_ratings(test).merged().compact(), cutoffs_of(n), model.data
    if earlier := _rows_from_the_past(model, test):
        raise ValueError(
            f"{earlier:,} of {len(test):,} test rows are earlier than a training row of their "
            "user, as in a random split. A model that was fitted with times aims at what comes "
            'later, so its score would be too low: split with by="time", or fit without the times '
            "(--no-time, or time=False in Python)"
        )
    is_short = metrics is None and not np.iterable(n)
    chosen = chosen_metrics(["recall", "ndcg", "precision", "coverage"] if is_short else metrics)
    if not model.include_seen_:
        data.warn_of_overlap(*model.index_pairs(test), "test")
    users, positives, starts = _by_user(model, test, relevant)
    counts = np.pad(data.item_counts, (0, positives.shape[1] - data.shape[1]))
    histories, recent = _training_rows(model)

    def scores(positives: sp.csr_array, include_seen: bool) -> dict[str, float]:
        rows, length = np.flatnonzero(np.diff(positives.indptr) > 0), max(cutoffs)

        def means(lists: np.ndarray) -> dict[str, float]:
            values = apply_metrics(chosen, cutoffs, lists, positives[rows], counts, data.shape[0])
            return {key: mean_of(column) for key, column in keyed_as(n, values).items()}

        found = means(model.index_lists(users[rows], length, include_seen=include_seen))
        shown = ["recall", "ndcg"] if is_short else list(found)
        own, times = histories.select(users[rows]), None if starts is None else starts[rows]
        baselines = baseline_lists(own, data.item_counts, recent, times, include_seen, length)
        for name, of_baseline in zip(baselines, map(means, baselines.values()), strict=True):
            found |= {f"{name}_{key}": of_baseline[key] for key in shown}
        return found | {"users": len(rows)}

    predictor = rating_model_of(model)
    errors = _errors(predictor, test) if predictor and test.kind == "ratings" else {}
    if positives.nnz == 0 and not errors:
        raise ValueError("no user of the test data has both training rows and a relevant item")
    found = scores(positives, model.include_seen_) | errors
    if model.include_seen_:
        seen = data.pattern()[users]
        seen.resize(positives.shape)
        if (unseen := positives.astype(bool) > seen).nnz:
            found |= {f"new_{key}": value for key, value in scores(unseen, False).items()}
    return found


def _rows_from_the_past(model: Recommender, test: Ratings) -> int:
    data = model.data
    if data.times is None:
        return 0
    ends = Histories.of_pairs(data, None).greatest(data.times)
    return rows_from_the_past(model.user_ids_, ends, test)


def _by_user(
    model: Recommender, test: Ratings, relevant: str | float
) -> tuple[np.ndarray, sp.csr_array, np.ndarray | None]:
    """For the test's users that the model knows: their indices, relevant items and first times."""
    data = model.data
    users = positions(model.user_ids_, test.user_ids)
    items = positions(model.item_ids_, test.item_ids)
    unknown = items < 0  # these are numbered after the model's own
    items[unknown] = data.shape[1] + np.arange(unknown.sum())
    ids = pd.RangeIndex(data.shape[1] + unknown.sum())
    threshold = relevance_threshold(data.raw.data, data.meaning, relevant, test.values)
    positives = relevant_items(replace(test, items=items[test.items], item_ids=ids), threshold)
    known, starts = np.flatnonzero(users >= 0), None
    if test.times is not None:
        starts = pd.Series(test.times).groupby(test.users).min().to_numpy()[known]
    return users[known], positives[known], starts


def _training_rows(model: Recommender) -> tuple[Histories, RecentPopularity | None]:
    if isinstance(scorer := model.fitted.scorer, Ranker):
        return scorer.corpus.histories, scorer.corpus.recent
    return Histories.of_pairs(model.data, None), None


def _errors(model: RatingModel, test: Ratings) -> dict[str, float]:
    if len(test) == 0:
        return {}
    residuals = model.predict_indices(*model.index_pairs(test)) - test.values
    return {"mae": float(np.abs(residuals).mean()), "rmse": float(np.sqrt(np.mean(residuals**2)))}
