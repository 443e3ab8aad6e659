"""`partial_fit`: new rows join the histories, and the feature groups update themselves."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.options import option
from adacf.models.fitted import Fitted
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.events import Clock
from adacf.models.ranker.histories import Histories, Standardizer
from adacf.models.ranker.returns import returned_pairs
from adacf.models.ranker.scorer import Ranker
from adacf.models.training import TrainingData
from adacf.ratings.table import Ratings
from adacf.warn import warn


def with_rows(fitted: Fitted[Ranker], rows: Ratings, config: RankerConfig) -> Fitted[Ranker]:
    ranker, corpus = fitted.scorer, fitted.scorer.corpus
    users, items, rows = fitted.indexed(rows)
    events = _as_events(rows, ranker.data, corpus.histories, corpus.clock)
    data = ranker.data.with_events(events)
    standardize = config.standardizer(data)
    if corpus.histories.are_events:
        histories = _with_events(corpus.histories, events, standardize)
        if events.kind == "counts" and (events.values < 0).any():
            histories = _of_kept_pairs(histories, data)
    else:
        histories = Histories.of_pairs(data, standardize)
    corpus = corpus.grown(histories, None, config.threads)
    features = ranker.features.updated(corpus, config.seed, config.threads)
    returned = ranker.returned
    if corpus.signals.dislikes:
        returned = returned_pairs(events, users, items, data, returned)
    ranker = replace(ranker, data=data, features=features, returned=returned)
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
        data.check_scale(values, "the rows have")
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


def _of_kept_pairs(events: Histories, data: TrainingData) -> Histories:
    """Without the purchases that were all sent back."""
    is_pair = data.like(np.ones(data.raw.nnz, bool))
    return events.where(is_pair[events.by_entry(np.arange(len(events))), events.items])
