"""`adacf.evaluate`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.evaluation.baselines import RecentPopularity
from adacf.evaluation.negatives import kept_among, with_negatives
from adacf.evaluation.scoring import chosen_metrics, cutoffs_of, keyed_as
from adacf.evaluation.splitters import Cases
from adacf.evaluation.splitting import cases_if_any, rows_from_the_past
from adacf.evaluation.top_n import (
    apply_metrics,
    batches,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.io.ratings import as_ratings
from adacf.models.base import Recommender
from adacf.models.combined import rating_model_of
from adacf.models.fitted import Asked
from adacf.models.lookup import histories_of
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
    by: Any = None,
    negatives: int | None = None,
    seed: int | None = 0,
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
    by : "users" or "sessions"
        For a test of held-out users, who are asked about as in `adacf.cases`. A test part from
        `adacf.split` knows this by itself.
    negatives, seed : int
        Rank each user's relevant items among only so many others, which the seed draws.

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
    test, cutoffs, data = as_ratings(test), cutoffs_of(n), model.data
    is_short = metrics is None and not np.iterable(n)
    chosen = chosen_metrics(["recall", "ndcg", "precision", "coverage"] if is_short else metrics)
    cases, test = cases_if_any(test, by), test.merged().compact()
    asked = _of_known(model, test, relevant) if cases is None else _of_new(model, cases, relevant)
    counts = np.pad(data.item_counts, (0, asked.positives.shape[1] - data.shape[1]))
    seen = asked.histories.matrix().astype(bool)
    seen.resize(asked.positives.shape)

    def scores(positives: sp.csr_array, include_seen: bool) -> dict[str, float]:
        rows, length = np.flatnonzero(np.diff(positives.indptr) > 0), max(cutoffs)
        own, among = asked.select(rows), None
        if negatives is not None:
            count, known = whole_number("negatives", negatives), seen[rows] + own.tested
            among = with_negatives(positives[rows], known, count, seed)[:, : data.shape[1]]

        def means(lists: np.ndarray) -> dict[str, float]:
            values = apply_metrics(chosen, cutoffs, lists, positives[rows], counts, data.shape[0])
            return {key: mean_of(column) for key, column in keyed_as(n, values).items()}

        found = means(model.index_lists(own.users, length, None, include_seen, among))
        shown = ["recall", "ndcg"] if is_short else list(found)
        baselines = _baseline_lists(model, own, include_seen, length, among)
        for name, of_baseline in zip(baselines, map(means, baselines.values()), strict=True):
            found |= {f"{name}_{key}": of_baseline[key] for key in shown}
        return found | {"users": len(rows)}

    predictor = rating_model_of(model) if cases is None and test.kind == "ratings" else None
    errors = _errors(predictor, test) if predictor else {}
    if asked.positives.nnz == 0 and not errors:
        advice = "; if it holds out whole users, say so with by= or --by" if cases is None else ""
        raise ValueError(f"no user of the test data has both a history and a relevant item{advice}")
    found = scores(asked.positives, model.include_seen_) | errors
    if model.include_seen_ and (unseen := asked.positives.astype(bool) > seen).nnz:
        found |= {f"new_{key}": value for key, value in scores(unseen, False).items()}
    return found


class _Questions(NamedTuple):
    """A row for each user or case. Items that the model lacks are numbered after its own."""

    users: Asked
    histories: Histories
    tested: sp.csr_array
    positives: sp.csr_array
    starts: np.ndarray | None  # the time of each one's first test row

    def select(self, rows: np.ndarray) -> "_Questions":
        users = self.users
        return _Questions(
            [users[row] for row in rows] if isinstance(users, list) else users[rows],
            self.histories.select(rows),
            self.tested[rows],
            self.positives[rows],
            None if self.starts is None else self.starts[rows],
        )


def _of_known(model: Recommender, test: Ratings, relevant: str | float) -> _Questions:
    if earlier := _rows_from_the_past(model, test):
        raise ValueError(
            f"{earlier:,} of {len(test):,} test rows are earlier than a training row of their "
            "user, as in a random split. A model that was fitted with times aims at what comes "
            'later, so its score would be too low: split with by="time", or fit without the times '
            "(--no-time, or time=False in Python)"
        )
    if not model.include_seen_:
        model.data.warn_of_overlap(*model.index_pairs(test), "test")
    users = positions(model.user_ids_, test.user_ids)
    histories = _training_rows(model)[0].select(users)
    questions = _Questions(users, histories, *_targets(model, test, relevant))
    return questions.select(np.flatnonzero(users >= 0))


def _of_new(model: Recommender, cases: Cases, relevant: str | float) -> _Questions:
    shown, items = cases.histories, positions(model.item_ids_, cases.histories.item_ids)
    rows = shown.take(items[shown.items] >= 0)
    times = np.zeros(len(rows)) if rows.times is None else rows.times
    shape = shown.shape[0], model.data.shape[1]
    histories = Histories.of_events(rows.users, items[rows.items], times, rows.values, shape, None)
    targets = _targets(model, cases.targets, relevant)
    return _Questions(histories_of(shown, items), histories, *targets)


def _targets(
    model: Recommender, test: Ratings, relevant: str | float
) -> tuple[sp.csr_array, sp.csr_array, np.ndarray | None]:
    """By the test's users: their items, their relevant items and their first times."""
    data, items = model.data, positions(model.item_ids_, test.item_ids)
    items[items < 0] = data.shape[1] + np.arange(unknown := np.count_nonzero(items < 0))
    test = replace(test, items=items[test.items], item_ids=pd.RangeIndex(data.shape[1] + unknown))
    threshold = relevance_threshold(data.raw.data, data.meaning, relevant, test.values)
    starts = None
    if test.times is not None:
        np.minimum.at(starts := np.full(test.shape[0], np.inf), test.users, test.times)
    return test.pattern(), relevant_items(test, threshold), starts


def _baseline_lists(
    model: Recommender, asked: _Questions, include_seen: bool, n: int, among: sp.csr_array | None
) -> dict[str, np.ndarray]:
    counts, recent = model.data.item_counts, _training_rows(model)[1]

    def lists(asked: _Questions, n: int) -> dict[str, np.ndarray]:
        return baseline_lists(asked.histories, counts, recent, asked.starts, include_seen, n)

    if among is None or among.shape[0] == 0:
        return lists(asked, n)
    found: dict[str, list[np.ndarray]] = {}
    for rows in batches(np.arange(among.shape[0]), len(counts)):
        for name, whole in lists(asked.select(rows), len(counts)).items():
            found.setdefault(name, []).append(kept_among(whole, among[rows], n))
    return {name: np.concatenate(parts) for name, parts in found.items()}


def _rows_from_the_past(model: Recommender, test: Ratings) -> int:
    data = model.data
    if data.times is None:
        return 0
    ends = Histories.of_pairs(data, None).greatest(data.times)
    return rows_from_the_past(model.user_ids_, ends, test)


def _training_rows(model: Recommender) -> tuple[Histories, RecentPopularity | None]:
    if isinstance(scorer := model.fitted.scorer, Ranker):
        return scorer.corpus.histories, scorer.corpus.recent
    return Histories.of_pairs(model.data, None), None


def _errors(model: RatingModel, test: Ratings) -> dict[str, float]:
    if len(test) == 0:
        return {}
    residuals = model.predict_indices(*model.index_pairs(test)) - test.values
    return {"mae": float(np.abs(residuals).mean()), "rmse": float(np.sqrt(np.mean(residuals**2)))}
