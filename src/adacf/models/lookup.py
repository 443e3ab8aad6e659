"""From the raw ids and the histories that a caller passes to a model's indices."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adacf.io._columns import find_roles, plain, usual
from adacf.io._frames import as_pandas
from adacf.io._times import seconds_of
from adacf.ratings.ids import as_column, look_up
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
        raw = as_column(raw)
        indices = self.quietly(raw)
        if unknown := int((indices < 0).sum()):
            example = pd.Series(raw).iloc[int(indices.argmin())]
            message = (
                f"{unknown:,} of {len(indices):,} {self.role} ids are unknown to the model "
                f"(such as {str(example)!r}) and {outcome}"
            )
            warnings.warn(message, UnknownIdWarning, stacklevel=3)
        return indices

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
    values = np.full(len(indices), np.nan)
    if ratings is not None:
        ratings = pd.Series(ratings, dtype=object)
        rated = ratings.map(lambda rating: rating is not None).to_numpy(bool)
        values[rated] = checked_values(ratings[rated].map(_plain).tolist())
    if times is not None and not np.isfinite(times).all():
        times = np.nan_to_num(times, nan=np.nanmin(times)) if np.isfinite(times).any() else None
    kept = (indices >= 0) & ~pd.Series(indices).duplicated(keep="last").to_numpy()
    merged, events = (
        History(indices[rows], values[rows], None if times is None else times[rows])
        for rows in (kept, indices >= 0)
    )
    return EventHistory.of(merged, events)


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
        pairs = list(as_column(given.tolist() if getattr(given, "ndim", 1) == 2 else given))
        if not (pairs and all(isinstance(pair, tuple | list) and len(pair) == 2 for pair in pairs)):
            return pairs, None, None
    return [item for item, _ in pairs], [rating for _, rating in pairs], None


def _lists_items(column: pd.Series) -> bool:
    """A Series is a mapping of item to rating, unless its name or text shows it has items."""
    return (
        bool(usual([str(column.name)], "item"))
        or pd.to_numeric(column, errors="coerce").isna().all()
    )
