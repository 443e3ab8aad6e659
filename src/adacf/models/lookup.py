"""From the raw ids and the histories that a caller passes to a model's indices."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adacf.io.history import ToSeconds, history_columns
from adacf.io.names import usual_columns
from adacf.io.options import advising
from adacf.ratings.ids import appended, as_column, as_read, look_up, plain_look_up, positions
from adacf.ratings.table import Ratings, checked_values, is_frame
from adacf.warn import warn


class UnknownIdWarning(UserWarning):
    """Some ids had no rating in training, so the model's fallback answered for them."""


@dataclass(frozen=True)
class Lookup:
    """The users or the items of a model. An unknown id has the index -1."""

    ids: pd.Index
    role: str

    def find(self, raw: Any) -> np.ndarray:
        """An id that is unknown as it is spelled gets a second try, as the reader would take it."""
        if (indices := self._find_quickly(raw)) is None:
            indices = look_up(self.ids, raw := as_column(raw), self.role)
        if len(indices) and indices.min() < 0:
            missed = np.flatnonzero(indices < 0)
            spelled = pd.Series(as_column(raw)).iloc[missed]
            if spelled.dtype.kind in "OUT":
                indices[missed] = look_up(self.ids, [*map(as_read, spelled)], self.role)
        return indices

    def find_or_warn(self, raw: Any, outcome: str = "get the fallback") -> np.ndarray:
        raw = as_column(raw) if isinstance(raw, Iterator) else raw  # it is gone after one pass
        indices = self.find(raw)
        if unknown := np.count_nonzero(indices < 0):
            example = pd.Series(as_column(raw)).iloc[int(indices.argmin())]
            message = (
                f"{unknown:,} of {len(indices):,} {self.role} ids are unknown to the model "
                f"(such as {str(example)!r}) and {outcome}"
            )
            warn(message, UnknownIdWarning)
        return indices

    def _find_quickly(self, raw: Any) -> np.ndarray | None:
        is_integers = type(raw) is np.ndarray and raw.ndim == 1 and raw.dtype.kind == "i"
        if is_integers and self._table is not None:
            return self._table.take(raw + np.int64(1), mode="clip")
        return plain_look_up(self.ids, raw)

    @cached_property
    def _table(self) -> np.ndarray | None:
        """Where the ids are small integers: each one's index at id + 1, and -1 at both ends."""
        if self.ids.dtype.kind != "i" or self.ids.min() < 0 or self.ids.max() > 32 * len(self.ids):
            return None
        table = np.full(self.ids.max() + 3, -1, np.int32)
        table[self.ids + 1] = np.arange(len(self.ids))
        return table

    def extended(self, ids: pd.Index) -> "Lookup":
        """With those of these canonical ids that it lacks, at its end."""
        return Lookup(appended(self.ids, ids[positions(self.ids, ids) < 0]), self.role)

    def require(self, raw: Any) -> int:
        index = int(self.find([raw])[0])
        if index < 0:
            raise ValueError(f"the {self.role} {str(raw)!r} is unknown to the model")
        return index


def index_pairs(users: Lookup, items: Lookup, ratings: Ratings) -> tuple[np.ndarray, np.ndarray]:
    """Each row's index among these users and items."""
    return (
        positions(users.ids, ratings.user_ids)[ratings.users],
        positions(items.ids, ratings.item_ids)[ratings.items],
    )


class History(NamedTuple):
    """One user's rows, by item index. An item may come several times."""

    items: np.ndarray
    values: np.ndarray  # NaN where no rating was given
    times: np.ndarray | None = None

    def take(self, rows: np.ndarray) -> "History":
        times = None if self.times is None else self.times[rows]
        return History(self.items[rows], self.values[rows], times)

    def merged(self) -> "History":
        """With only the last row of each item."""
        last_rows = {item: row for row, item in enumerate(self.items.tolist())}
        return self.take(np.array(sorted(last_rows.values()), int))


def as_history(given: Any, items: Lookup, seconds: ToSeconds) -> History:
    """From any of the forms that `recommend_new` takes. Unknown items are left out."""
    raw, ratings, times = _columns(given, seconds)
    indices = items.find_or_warn(raw, "are left out")
    values = np.full(len(indices), np.nan) if ratings is None else _values(ratings)
    if times is not None and not np.isfinite(times).all():
        times = np.nan_to_num(times, nan=np.nanmin(times)) if np.isfinite(times).any() else None
    return History(indices, values, times).take(indices >= 0)


def _values(ratings: list[Any]) -> np.ndarray:
    """NaN where a rating is None."""
    rated = np.array([rating is not None for rating in ratings], bool)
    given, values = (
        [rating for rating in ratings if rating is not None],
        np.full(len(rated), np.nan),
    )
    are_plain = all(isinstance(rating, int | float) and abs(rating) < 1e300 for rating in given)
    values[rated] = given if are_plain else checked_values([*map(_plain, given)])
    return values


def _plain(rating: Any) -> Any:
    return np.asarray(rating)[()] if hasattr(rating, "__array__") else rating


def _columns(given: Any, seconds: ToSeconds) -> tuple[Any, Any, np.ndarray | None]:
    """The items; and their ratings and times, where there are any."""
    if isinstance(given, Ratings):
        if given.kind == "interactions":
            given = given.events.to_frame(times=True).drop(columns="rating")
        else:
            given = given.to_frame(times=True)
    if is_frame(given):
        with advising("read_history"):
            items, ratings, times = history_columns(given, seconds)
        return items, None if ratings is None else ratings.tolist(), times
    if isinstance(given, pd.Series) and _lists_items(given):
        return given, None, None
    if isinstance(given, Mapping | pd.Series):
        pairs = list(given.items())
    else:
        given = given.tolist() if getattr(given, "ndim", 1) == 2 else given
        pairs = given if isinstance(given, list) else list(as_column(given))
        if not (pairs and all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs)):
            return pairs, None, None
    return [item for item, _ in pairs], [rating for _, rating in pairs], None


def _lists_items(column: pd.Series) -> bool:
    """A Series is a mapping of item to rating, unless its name or text shows it has items."""
    return (
        bool(usual_columns([str(column.name)], "item"))
        or pd.to_numeric(column, errors="coerce").isna().all()
    )


def histories_of(rows: Ratings, indices: np.ndarray) -> list[History]:
    """One for each user of the rows, oldest first. `indices` are a model's for the rows' items,
    with -1 for one that it does not know."""
    events = rows.events
    events = events.take(indices[events.items] >= 0)
    times = [] if events.times is None else [events.times]
    values = np.full(len(events), np.nan) if events.kind == "interactions" else events.values
    whole = History(indices[events.items], values, events.times)
    order, ends = np.lexsort((*times, events.users)), np.bincount(events.users, None, rows.shape[0])
    return [whole.take(own) for own in np.split(order, np.cumsum(ends))[:-1]]
