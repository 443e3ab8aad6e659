"""The events that a model's histories do not show as they came, which updates need all the same.

Of counts, those are all events of a pair that has a return, or whose events are merged. A later
purchase then meets an earlier return as it would in a refit, and no event is taken in twice.
Of ratings, they are those that came without a time, and were given one.
"""

import json
from itertools import compress

import numpy as np
import scipy.sparse as sp

from adacf.models.fitted import Arrays
from adacf.models.lookup import Lookup
from adacf.models.ranker.histories import Histories
from adacf.models.training import TrainingData
from adacf.ratings.ids import text_of
from adacf.ratings.table import Ratings

ENTRY = np.dtype([("user", np.int32), ("item", np.int32), ("time", float), ("value", float)])
FIELDS = ("user", "item", "time", "value")
NO_ENTRIES = np.empty(0, ENTRY)

# An entry by raw ids, of a user or an item that has no index, since it had nothing but returns.
Stray = tuple[str, str, float, float]


def _entries(*columns: np.ndarray | float) -> np.ndarray:
    entries = np.empty(np.size(columns[0]), ENTRY)
    for name, column in zip(FIELDS, columns, strict=True):
        entries[name] = column
    return entries


def as_ledger(events: Ratings, timed: bool) -> np.ndarray:
    times = events.times if timed and events.times is not None else 0.0
    return _entries(events.users, events.items, times, events.values)


def strays_of(events: Ratings, timed: bool) -> tuple[Stray, ...]:
    return tuple(
        (text_of(events.user_ids[user]), text_of(events.item_ids[item]), time, value)
        for user, item, time, value in as_ledger(events, timed).tolist()
    )


def indexed(
    strays: tuple[Stray, ...], users: Lookup, items: Lookup
) -> tuple[np.ndarray, tuple[Stray, ...]]:
    """The entries of those whose ids are now known; and the others."""
    if not strays:
        return NO_ENTRIES, ()
    raw_users, raw_items, times, values = map(list, zip(*strays, strict=True))
    entries = _entries(
        users.find(raw_users), items.find(raw_items), np.array(times), np.array(values)
    )
    is_known = (entries["user"] >= 0) & (entries["item"] >= 0)
    return entries[is_known], tuple(compress(strays, ~is_known))


def pair_keys(entries: np.ndarray) -> np.ndarray:
    return entries["user"].astype(np.int64) << 32 | entries["item"]


def irregular(entries: np.ndarray, histories: Histories) -> np.ndarray:
    """Those of the pairs that such histories cannot show in full."""
    keys = pair_keys(entries)
    odd = keys[entries["value"] < 0]
    if not histories.are_events and histories.times is not None:
        ordered = np.sort(keys)
        odd = np.append(odd, ordered[1:][np.diff(ordered) == 0])
    return entries[np.isin(keys, odd)]


def known_events(
    new: np.ndarray, ledger: np.ndarray, histories: Histories, data: TrainingData
) -> np.ndarray:
    """What the model has of these entries' pairs."""
    users = np.unique(new["user"][new["user"] < len(histories)])
    own = histories.select(users)
    times = 0.0 if data.times is None else own.timestamps
    values = 1.0 if own.values is None else own.values
    shown = _entries(own.by_entry(users), own.items, times, values)
    every = np.append(shown[~np.isin(pair_keys(shown), pair_keys(ledger))], ledger)
    return every[np.isin(pair_keys(every), pair_keys(new))]


def are_known(new: np.ndarray, known: np.ndarray, by_value: bool, add_up: bool) -> np.ndarray:
    """Which entries repeat a known one. If they `add_up`, a basket's lines of one item are one."""
    both = np.append(new, known)
    columns = pair_keys(both), both["time"], (both["value"] < 0) & add_up
    order = np.lexsort(columns)
    is_first = np.any([np.diff(c[order]) != 0 for c in columns], axis=0)
    groups = np.empty(len(both), int)
    groups[order] = np.cumsum(np.append(0, is_first))[: len(both)]
    own, theirs = np.split(groups, [len(new)])
    is_known = np.isin(own, theirs)
    if not by_value:
        return is_known
    totals = np.bincount(theirs, known["value"], len(both))[own]
    values = np.bincount(own, new["value"])[own] if add_up else new["value"]
    return is_known & np.isclose(values, totals, rtol=1e-6)


def is_pair(entries: np.ndarray, data: TrainingData) -> np.ndarray:
    """Which entries' pairs are training rows."""
    found = (entries["user"] < data.shape[0]) & (entries["item"] < data.shape[1])
    if found.any():
        inside = entries[found]
        found[found] = data.pattern()[inside["user"], inside["item"]]
    return found


def returned_pairs(ledger: np.ndarray, data: TrainingData) -> sp.csr_array | None:
    """Users by items: what was sent back, with nothing of it kept. None if nothing was."""
    back = ledger[(ledger["value"] < 0) & ~is_pair(ledger, data)]
    if len(back) == 0:
        return None
    return sp.csr_array((np.ones(len(back), bool), (back["user"], back["item"])), data.shape)


def ledger_arrays(ledger: np.ndarray, strays: tuple[Stray, ...]) -> Arrays:
    arrays = {
        f"ledger_{name}s": np.ascontiguousarray(ledger[name]) for name in FIELDS if len(ledger)
    }
    if strays:
        arrays["ledger_strays"] = np.frombuffer(json.dumps(strays).encode(), np.uint8)
    return arrays


def strays_from(arrays: Arrays) -> tuple[Stray, ...]:
    rows = json.loads(arrays["ledger_strays"].tobytes()) if "ledger_strays" in arrays else []
    return tuple((str(user), str(item), float(time), float(v)) for user, item, time, v in rows)


def ledger_from(arrays: Arrays, shape: tuple[int, int]) -> np.ndarray:
    if "ledger_users" not in arrays:
        return NO_ENTRIES
    ledger = _entries(*(arrays[f"ledger_{name}s"] for name in FIELDS))
    for name, size in zip(FIELDS, shape, strict=False):
        if not ((ledger[name] >= 0) & (ledger[name] < size)).all():
            raise ValueError("the ledger does not match the ratings")
    return ledger
