"""The `Ratings` container."""

from dataclasses import dataclass, field, replace
from pkgutil import resolve_name
from typing import Any, NamedTuple, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.ratings.meanings import meaning


class _Events(NamedTuple):
    rows: "Ratings"
    rule: str  # by which they were merged
    are_all: bool = True  # or some of their pairs were dropped since


@dataclass(frozen=True, eq=False, repr=False)
class Ratings:
    """Ratings or interactions in file order: one a pair or, if `unmerged`, one an event.

    Attributes
    ----------
    users, items : arrays that index `user_ids` and `item_ids`.
    values : the ratings or counts; ones for interactions.
    times : seconds since 1970 (or any rising number) for each pair, or None.
    kind : "ratings", "counts" or "interactions", as the source's columns say.
    repeats, unrated : how many rows gave way to another of the same pair, or had a marker.
    origin : which columns were taken, in words.
    left_out : how many rows or pairs were left out for each other reason, such as "anonymous".
    unmerged : whether a pair may come several times.
    reading : the options and the unit of time that it was read with, which a model keeps.

    Examples
    --------
    >>> frame = pd.DataFrame({"user": ["a", "b", "a"], "item": [7, 7, 8], "rating": [1, 0, 5]})
    >>> ratings = Ratings.from_frame(frame)
    >>> ratings.values, ratings.shape
    (array([1., 0., 5.]), (2, 2))
    """

    users: np.ndarray
    items: np.ndarray
    values: np.ndarray
    user_ids: pd.Index
    item_ids: pd.Index
    repeats: int = 0
    times: np.ndarray | None = None
    kind: str = "ratings"
    unrated: int = 0
    origin: str = ""
    left_out: dict[str, int] = field(default_factory=dict)
    unmerged: bool = False
    reading: dict[str, Any] = field(default_factory=dict)
    split_by: Any = None  # of a test part that holds whole users: its splitter
    goes_by_index: bool = False  # whether frames and models take its ids' positions for the ids
    # No argument, so that `replace`, which may change what the rows say, lets go of them.
    _events: _Events | None = field(default=None, init=False)

    @classmethod
    def from_codes(
        cls, users: Any, items: Any, values: Any, user_ids: pd.Index, item_ids: pd.Index
    ) -> Self:
        """From positions in the ids. The last rating of each pair stays."""
        users, items = np.asarray(users, np.int32), np.asarray(items, np.int32)
        return cls(users, items, checked_values(values), user_ids, item_ids).without_repeats()

    @classmethod
    def from_indices(cls, users: Any, items: Any, values: Any, shape: tuple[int, int]) -> Self:
        """Ratings whose ids are their row and column numbers."""
        if max(shape) >= 2**31:
            raise ValueError(f"a side of {max(shape):,} is too long: the limit is 2^31 - 1")
        return cls.from_codes(users, items, values, *(pd.RangeIndex(side) for side in shape))

    @classmethod
    def from_frame(
        cls,
        frame: Any,
        user: str | int | None = None,
        item: str | int | None = None,
        rating: str | int | None = None,
        **options: Any,
    ) -> "Ratings":
        """From a pandas frame, or any table that speaks Arrow, such as polars'.

        It is read as the same table in a file is, with the options of `read_ratings`. The index
        counts only where it names the rows of a sheet or of lists.
        """
        if not is_frame(frame):
            raise TypeError(f"a frame is needed, not {type(frame).__name__}")
        columns = {"user": user, "item": item, "rating": rating}
        # The reader builds on this class, so it is looked up by name, and only when it is needed.
        return resolve_name("adacf.io.ratings:read_ratings")(frame, **columns | options)

    @property
    def meaning(self) -> str:
        """As `kind`, but values that are all equal, or have a count's long tail, are no ratings."""
        return meaning(self.values) if self.kind == "ratings" else self.kind

    @property
    def events(self) -> "Ratings":
        """The rows as they were before repeated pairs were merged."""
        if self._events is None:
            return self
        rows = self._events.rows
        if self._events.are_all:
            return rows
        users = rows.user_ids.get_indexer(self.user_ids)[self.users]
        items = rows.item_ids.get_indexer(self.item_ids)[self.items]
        return rows.take(np.isin(rows.pair_keys(), users * np.int64(rows.shape[1]) + items))

    @property
    def merge_rule(self) -> str:
        """How its events were merged, or would be: "sum", "last" or "latest"."""
        if self._events is not None:
            return self._events.rule
        return "sum" if self.kind == "counts" else "latest"

    def merged(self, rule: str | None = None) -> Self:
        """One row a pair: the "sum" of its rows, the "last" in order, or the "latest" in time.

        By default counts add up, and otherwise the latest stays. A sum has the time of its latest
        purchase, and a pair that returns bring to 0 or below is left out.
        """
        if (rule := rule or self.merge_rule) not in ("sum", "last", "latest"):
            raise ValueError(f"the rule must be sum, last or latest, not {rule!r}")
        if not self.unmerged:
            return self
        pairs = self._summed() if rule == "sum" else self.without_repeats(rule == "latest")
        if pairs is self:
            return replace(self, unmerged=False)
        pairs = replace(pairs, unmerged=False, left_out=self.left_out | pairs.left_out)
        return pairs._keeping(_Events(self, rule))

    def _summed(self) -> Self:
        purchases = self if self.values.min(initial=0) >= 0 else self.take(self.values >= 0)
        if (pairs := purchases.without_repeats(by_time=True)) is self:
            return self
        totals = sp.csr_array((self.values, (self.users, self.items)), shape=self.shape)
        sums = totals[pairs.users, pairs.items] if len(pairs) else pairs.values
        kept = (sums > 1e-9 * pairs.values) | ((sums == 0) & (pairs.values == 0))
        pairs = replace(pairs, values=sums).take(kept)
        returned = {"returned": totals.nnz - len(pairs)} if totals.nnz > len(pairs) else {}
        return replace(
            pairs, repeats=len(self) - totals.nnz, unrated=self.unrated, left_out=returned
        )

    def with_reading(self, **facts: Any) -> Self:
        return replace(self, reading=self.reading | facts)._keeping(self._events)

    def with_fields(self, **fields: Any) -> Self:
        """For fields that say nothing of the rows, so that their events stay."""
        events = self._events and self._events._replace(rows=replace(self._events.rows, **fields))
        return replace(self, **fields)._keeping(events)

    def by_index(self) -> Self:
        """With each id's position in its place."""
        user_ids, item_ids = (pd.Index(np.arange(side)) for side in self.shape)
        return self.with_fields(user_ids=user_ids, item_ids=item_ids, goes_by_index=False)

    def _keeping(self, events: _Events | None) -> Self:
        object.__setattr__(self, "_events", events)
        return self

    def without_repeats(self, by_time: bool = False) -> Self:
        """Of each pair the last row stays, or the latest."""
        ordered = self.pair_keys()
        ordered.sort()
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeated) == 0:
            return self
        del ordered
        keys = pd.Series(self.pair_keys(), copy=False)
        suspects = keys[keys.isin(repeated)]
        if by_time and self.times is not None:
            suspects = suspects.iloc[np.argsort(self.times[suspects.index], kind="stable")]
        keep = np.ones(len(keys), bool)
        keep[suspects.index[suspects.duplicated(keep="last")]] = False
        return replace(self.take(keep), repeats=len(repeated), unrated=self.unrated)

    def __len__(self) -> int:
        return len(self.values)

    def __repr__(self) -> str:
        return f"<Ratings: {len(self):,} by {self.shape[0]:,} users of {self.shape[1]:,} items>"

    @property
    def shape(self) -> tuple[int, int]:
        return len(self.user_ids), len(self.item_ids)

    def pair_keys(self) -> np.ndarray:
        """One integer for each pair."""
        keys = self.users * np.int64(self.shape[1])
        keys += self.items
        return keys

    def to_frame(self, times: bool = False) -> pd.DataFrame:
        """Columns user, item and rating, and with `times` also time, where there are any."""
        named = self.by_index() if self.goes_by_index else self
        users, items = named.user_ids[self.users], named.item_ids[self.items]
        frame = pd.DataFrame({"user": users, "item": items, "rating": self.values})
        return frame.assign(time=self.times) if times and self.times is not None else frame

    def pattern(self) -> sp.csr_array:
        """Users by items: a 1 for each pair that has a row."""
        is_there = sp.csr_array((np.ones(len(self), bool), (self.users, self.items)), self.shape)
        return is_there.astype(np.float32)

    def to_matrix(self) -> sp.csr_array:
        """Users by items. A rating of 0 is a stored 0."""
        pairs = self.merged()
        return sp.csr_array((pairs.values, (pairs.users, pairs.items)), shape=self.shape)

    def take(self, which: np.ndarray) -> Self:
        """Some of the ratings, by position or mask. All ids stay, so the shape does too."""
        users, items, values = self.users[which], self.items[which], self.values[which]
        times = None if self.times is None else self.times[which]
        rows = {"users": users, "items": items, "values": values, "times": times}
        part = replace(self, **rows, repeats=0, unrated=0, left_out={})
        return part._keeping(self._events and self._events._replace(are_all=False))

    def compact(self) -> Self:
        """Without the ids that have no rating."""
        if self.goes_by_index:  # so that the rows go on naming the same indices
            return self.by_index().compact()

        def used(codes: np.ndarray, ids: pd.Index) -> tuple[np.ndarray, pd.Index]:
            if len(ids) > 10 * len(codes):  # a matrix may declare a huge shape
                kept, renumbered = np.unique(codes, return_inverse=True)
                return renumbered.astype(np.int32), ids[kept]
            present = np.zeros(len(ids), bool)
            present[codes] = True
            if present.all():
                return codes, ids
            return (np.cumsum(present, dtype=np.int32) - 1)[codes], ids[present]

        users, user_ids = used(self.users, self.user_ids)
        items, item_ids = used(self.items, self.item_ids)
        fewer = replace(self, users=users, items=items, user_ids=user_ids, item_ids=item_ids)
        return fewer._keeping(self._events)


def is_frame(data: Any) -> bool:
    """pandas', or a table with the Arrow interface. One column has that too, but no schema."""
    speaks_arrow = hasattr(data, "__arrow_c_stream__") and hasattr(data, "schema")
    return isinstance(data, pd.DataFrame) or speaks_arrow


def checked_values(values: Any) -> np.ndarray:
    """Ratings as finite float64."""
    given = pd.Series(values, copy=False)
    if given.dtype.kind in "cmM":
        raise ValueError(f"ratings must be real numbers, not {given.dtype}")
    numbers = given if given.dtype.kind == "f" else pd.to_numeric(given, errors="coerce")
    floats = numbers.to_numpy(np.float64, na_value=np.nan)
    if not np.isfinite(floats).all():
        first = int(np.isfinite(floats).argmin())
        raise ValueError(
            f"the rating at position {first} is {given.iloc[first]}, not a number; "
            "if that means not rated, Ratings.from_frame leaves it out with missing="
        )
    return floats
