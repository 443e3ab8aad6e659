"""From the raw ids and the histories that a caller passes to a model's indices."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adacf.io._columns import find_roles, plain, usual
from adacf.io._frames import as_pandas
from adacf.io._times import seconds_of
from adacf.ratings.ids import as_column, look_up, plain_look_up
from adacf.ratings.table import Ratings, checked_values, is_frame


class UnknownIdWarning(UserWarning):
    """Some ids had no rating in training, so the model's fallback answered for them."""


@dataclass(frozen=True)
class Lookup:
    """The users or the items of a model. An unknown id has the index -1."""

    ids: pd.Index
    role: str

    def quietly(self, raw: Any) -> np.ndarray:
        return look_up(self.ids, raw, self.role)

    def warning(self, raw: Any, outcome: str = "get the fallback") -> np.ndarray:
        if (indices := self._plainly(raw)) is None:
            indices = self.quietly(raw := as_column(raw))
        if unknown := np.count_nonzero(indices < 0):
            example = pd.Series(as_column(raw)).iloc[int(indices.argmin())]
            message = (
                f"{unknown:,} of {len(indices):,} {self.role} ids are unknown to the model "
                f"(such as {str(example)!r}) and {outcome}"
            )
            warnings.warn(message, UnknownIdWarning, stacklevel=3)
        return indices

    def _plainly(self, raw: Any) -> np.ndarray | None:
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

    def required(self, raw: Any) -> int:
        index = int(self.quietly([raw])[0])
        if index < 0:
            raise ValueError(f"the {self.role} {str(raw)!r} is unknown to the model")
        return index


class History(NamedTuple):
    """Item indices, each once."""

    items: np.ndarray
    values: np.ndarray  # NaN where no rating was given
    times: np.ndarray | None = None


class EventHistory(History):
    """It also has the rows as they came, in which an item may be several times."""

    events: History

    @classmethod
    def of(cls, merged: History, events: History) -> "EventHistory":
        history = cls(*merged)
        history.events = events
        return history


def as_history(given: Any, items: Lookup) -> History:
    """From any of the forms that `recommend_new` takes. Unknown items are left out."""
    raw, ratings, times = _columns(given)
    indices = items.warning(raw, "are left out")
    values = np.full(len(indices), np.nan) if ratings is None else _values(ratings)
    if times is not None and not np.isfinite(times).all():
        times = np.nan_to_num(times, nan=np.nanmin(times)) if np.isfinite(times).any() else None
    last_places = {item: place for place, item in enumerate(indices.tolist()) if item >= 0}
    kept = np.array(sorted(last_places.values()), int)
    merged, events = (
        History(indices[rows], values[rows], None if times is None else times[rows])
        for rows in (kept, indices >= 0)
    )
    return EventHistory.of(merged, events)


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


def _columns(given: Any) -> tuple[Any, Any, np.ndarray | None]:
    """The items; and their ratings and times, where there are any."""
    if isinstance(given, Ratings):
        given = (
            (given.events if given.kind == "interactions" else given)
            .to_frame(times=True)
            .drop(columns=[] if given.kind != "interactions" else "rating")
        )
    if is_frame(given):
        frame = as_pandas(given)
        names = [str(name).strip() for name in frame.columns]
        roles = find_roles(names, dict.fromkeys(("item", "rating", "time")))
        items, ratings, times = (
            frame.iloc[:, roles[r]] if r in roles else None for r in ("item", "rating", "time")
        )
        if ratings is not None and plain(str(ratings.name)) == "myrating":
            # Goodreads' 0 is unrated.
            return _columns(frame[ratings != 0].rename(columns={ratings.name: "rating"}))
        return (
            items,
            None if ratings is None else ratings.tolist(),
            None if times is None else seconds_of(times),
        )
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
        bool(usual([str(column.name)], "item"))
        or pd.to_numeric(column, errors="coerce").isna().all()
    )
