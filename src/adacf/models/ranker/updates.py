"""`partial_fit`: new rows join the histories, and the feature groups update themselves.

Items that are new, or have gained a quarter more users, get new neighbours and features, and their
vectors are folded in by regressing their columns of N on N V. So many small updates are about as
good as one. Transitions are counted again. The other items, the SVD, the time bins and the
re-ranker stay.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from adacf.models.fitted import Fitted
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.events import Clock
from adacf.models.ranker.histories import Histories, Standardizer
from adacf.models.ranker.ledger import (
    are_known,
    as_ledger,
    indexed,
    irregular,
    is_pair,
    known_events,
    pair_keys,
)
from adacf.models.ranker.scorer import Ranker
from adacf.models.training import TrainingData
from adacf.ratings.table import Ratings
from adacf.warn import warn


def with_rows(fitted: Fitted[Ranker], rows: Ratings, config: RankerConfig) -> Fitted[Ranker]:
    ranker, corpus = fitted.scorer, fitted.scorer.corpus
    users, items, rows = fitted.indexed(rows)
    events = _as_events(rows, ranker.data, corpus.histories, corpus.clock)
    found, strays = indexed(ranker.strays, users, items)
    ranker = replace(ranker, ledger=np.append(found, ranker.ledger), strays=strays)
    events, ledger = _reconciled(events, ranker, is_dated=rows.times is not None)
    if len(events) == 0:
        return fitted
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
    ranker = replace(ranker, data=data, features=features, ledger=ledger)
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
            "name the ratings' column with --rating-column (rating= of adacf.read_ratings)"
        )
    else:
        data.check_scale(values, "the rows have")
    times = _times(rows, data, histories, clock)
    return replace(rows, values=values, times=times, kind=kind, unmerged=True)


def _reconciled(events: Ratings, ranker: Ranker, is_dated: bool) -> tuple[Ratings, np.ndarray]:
    """The events that are still to be taken in, and the ledger after them."""
    data, ledger, histories = ranker.data, ranker.ledger, ranker.corpus.histories
    is_timed, are_counts = data.times is not None, data.meaning == "counts"
    new = as_ledger(events, is_timed)
    known = known_events(new, ledger, histories, data)
    if is_timed and is_dated:
        is_old = are_known(new, known, histories.values is not None, are_counts)
        if is_old.any():
            warn(
                f"{is_old.sum():,} of {len(new):,} rows are in the model already, and are left out"
            )
        events, new = events.take(~is_old), new[~is_old]
        known = known[np.isin(pair_keys(known), pair_keys(new))]
    others = ledger[~np.isin(pair_keys(ledger), pair_keys(new))]
    if are_counts:
        # A pair that returns had emptied starts from its balance, and with its old purchases.
        events = _preceded_by(known[~is_pair(known, data)], events)
        return events, np.append(others, irregular(np.append(known, new), histories))
    if data.meaning != "ratings" or not is_timed:
        return events, ledger
    if is_dated:  # a time that was made up must not shield a rating from a later row
        made_up = pd.Series(ledger["time"], pair_keys(ledger)).groupby(level=0).max()
        floors = made_up.reindex(pair_keys(new)).to_numpy()
        is_raised = floors >= new["time"]
        new["time"] = np.fmax(new["time"], floors)
        return replace(events, times=new["time"].copy()), np.append(others, new[is_raised])
    return events, np.append(others, new)


def _preceded_by(entries: np.ndarray, events: Ratings) -> Ratings:
    return replace(
        events,
        users=np.append(entries["user"], events.users),
        items=np.append(entries["item"], events.items),
        values=np.append(entries["value"], events.values),
        times=None if events.times is None else np.append(entries["time"], events.times),
    )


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
    # Only the users of the new events are sorted again.
    active, places = np.unique(new.users, return_inverse=True)
    own = old.select(np.where(active < len(old), active, -1))
    values = np.ones(len(own.items)) if own.values is None else own.values
    columns: Any = zip(
        (own.by_entry(np.arange(len(own))), own.items, own.timestamps, values),
        (places, new.items, new.times, new.values),
        strict=True,
    )
    users, items, times, values = (np.append(*both) for both in columns)
    fresh = Histories.of_events(
        users, items, times, values, (len(active), new.shape[1]), standardize
    )
    sources = np.full(new.shape[0], -1)
    sources[: len(old)] = len(active) + np.arange(len(old))
    sources[active] = np.arange(len(active))
    return Histories.joined([fresh, old]).select(sources)


def _of_kept_pairs(events: Histories, data: TrainingData) -> Histories:
    """Without the purchases that were all sent back."""
    return events.where(data.pattern()[events.by_entry(np.arange(len(events))), events.items])
