"""`partial_fit`: new rows join the histories, and the feature groups update themselves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.options import option
from adacf.models.fitted import Fitted
from adacf.models.lookup import index_pairs
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.events import Clock
from adacf.models.ranker.histories import Histories, Standardizer
from adacf.models.ranker.scorer import Ranker
from adacf.models.training import TrainingData
from adacf.ratings.table import Ratings
from adacf.warn import warn


def with_rows(fitted: Fitted[Ranker], rows: Ratings, config: RankerConfig) -> Fitted[Ranker]:
    ranker, corpus = fitted.scorer, fitted.scorer.corpus
    users, items = fitted.users.extended(rows.user_ids), fitted.items.extended(rows.item_ids)
    by_user, by_item = index_pairs(users, items, rows)
    rows = replace(rows, users=by_user, items=by_item, user_ids=users.ids, item_ids=items.ids)
    events = _as_events(rows, ranker.data, corpus.histories, corpus.clock)
    data = _with_pairs(ranker.data, events)
    standardize = config.standardizer(data)
    if corpus.histories.are_events:
        histories = _with_events(corpus.histories, events, standardize)
    else:
        histories = Histories.of_pairs(data, standardize)
    corpus = corpus.grown(histories, None, config.threads)
    features = ranker.features.updated(corpus, config.seed, config.threads)
    ranker = replace(ranker, data=data, features=features)
    return replace(fitted, scorer=ranker, users=users, items=items)


def _as_events(
    rows: Ratings, data: TrainingData, histories: Histories, clock: Clock | None
) -> Ratings:
    """The rows with the kinds of values and times that the model has."""
    values, scale, kind = rows.values, data.scale, rows.kind
    if data.meaning == "interactions":
        if np.ptp(values) > 0:
            warn("the model was fitted without ratings or counts, so the rows' are ignored")
        rows = rows.take(values >= 0) if kind == "counts" else rows  # a return is no interaction
        values, kind = np.full(len(rows), scale.mean), "interactions"
    elif data.meaning == "counts":
        kind = "counts" if kind == "interactions" else kind
    elif kind != "ratings":
        raise ValueError(
            f"the model was fitted on ratings, but these rows are {kind}; "
            f"name the ratings' column with {option('rating')}"
        )
    else:
        data.warn_of_other_scale(values, "the rows have")
    times = _times(rows, data, histories, clock)
    return replace(rows, values=values, times=times, kind=kind, unmerged=True)


def _times(
    rows: Ratings, data: TrainingData, histories: Histories, clock: Clock | None
) -> np.ndarray | None:
    if histories.times is None:
        return None
    latest, has_rows = np.zeros(rows.shape[0]), np.zeros(rows.shape[0], bool)
    latest[: len(histories)], has_rows[: len(histories)] = (
        histories.greatest(histories.times),
        histories.lengths > 0,
    )
    given = None if data.times is None else rows.times
    if clock is None or not clock.counts_up:
        if given is not None:
            return given
        return latest[has_rows].max() + (0 if clock is None else clock.gap) * (1 + _order(rows))
    # The times are positions. Those that start over go on from the user's last.
    given = clock.origin + clock.gap * _order(rows) if given is None else given
    starts = pd.Series(given).groupby(rows.users).transform("min").to_numpy()
    goes_on = has_rows[rows.users] & (starts <= clock.origin)
    return given + goes_on * (latest[rows.users] + clock.gap - starts)


def _order(rows: Ratings) -> np.ndarray:
    """How many of its user's rows come before each."""
    return pd.Series(rows.users).groupby(rows.users).cumcount().to_numpy()


def _with_pairs(data: TrainingData, events: Ratings) -> TrainingData:
    """Only the users of the events are merged, so that this costs little more than a copy."""
    owners = np.repeat(np.arange(data.shape[0], dtype=np.int32), data.user_counts)
    old = {"users": owners, "items": data.raw.indices, "values": data.raw.data}
    if data.times is None:  # any times of the events only give their order
        events = replace(events, times=None)
    else:
        old["times"] = data.times
    is_active = np.zeros(events.shape[0], bool)
    is_active[events.users] = True

    def joined(is_kept: np.ndarray, new: Ratings) -> dict[str, Any]:
        return {name: np.append(old[name][is_kept], getattr(new, name)) for name in old}

    is_merged = is_active[owners]
    pairs = replace(events, **joined(is_merged, events)).merged()
    pairs = replace(pairs, **joined(~is_merged, pairs))
    if len(pairs) == 0:
        raise ValueError("the rows' returns would leave the model without any")
    return TrainingData.of(pairs, data.meaning, times=True)


def _with_events(old: Histories, new: Ratings, standardize: Standardizer | None) -> Histories:
    new = new.take(new.values >= 0) if new.kind == "counts" else new
    values = np.ones(len(old.items)) if old.values is None else old.values
    columns: Any = zip(
        (old.by_entry(np.arange(len(old))), old.items, old.timestamps, values),
        (new.users, new.items, new.times, new.values),
        strict=True,
    )
    users, items, times, values = (np.append(*both) for both in columns)
    return Histories.of_events(users, items, times, values, new.shape, standardize)
