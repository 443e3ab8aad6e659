"""The `Ratings` container."""

from dataclasses import dataclass, replace
from pkgutil import resolve_name
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.ratings.meanings import meaning


@dataclass(frozen=True, eq=False, repr=False)
class Ratings:
    """Ratings or interactions in file order, one a pair.

    Attributes
    ----------
    users, items : arrays that index `user_ids` and `item_ids`.
    values : the ratings or counts; ones for interactions.
    times : seconds since 1970 (or any rising number) for each pair, or None.
    kind : "ratings", "counts" or "interactions", as the source's columns say.
    repeats, unrated : how many rows gave way to another of the same pair, or had a marker.
    origin : which columns were taken, in words.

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
        *,
        time: str | int | None = None,
        missing: Any = None,
        layout: str | None = None,
    ) -> "Ratings":
        """From a pandas frame, or any table that speaks Arrow, such as polars'.

        Columns go by their usual names, and unnamed ones by their order. The options are those of
        `read_ratings`; with `layout="wide"`, the index holds the users.
        """
        # The reader builds on this class, so it is looked up by name, and only when it is needed.
        read_frame = resolve_name("adacf.io._frames:read_frame")
        return read_frame(frame, user, item, rating, time, missing, layout)

    @classmethod
    def coerce(cls, data: Any) -> "Ratings":
        """From Ratings, a frame, or a sparse matrix, in which a stored 0 is a rating."""
        if isinstance(data, cls):
            return data
        if is_frame(data):
            return cls.from_frame(data)
        if sp.issparse(data) and data.ndim == 2:
            entries = data.tocoo()
            return cls.from_indices(entries.row, entries.col, entries.data, entries.shape)
        raise TypeError(
            f"ratings must be Ratings, a DataFrame or a sparse matrix, not {type(data).__name__}; "
            + (
                "collect it first"
                if hasattr(data, "collect")
                else "adacf.read_ratings reads a file"
            )
        )

    @property
    def meaning(self) -> str:
        """As `kind`, but values that are all equal, or have a count's long tail, are no ratings."""
        return meaning(self.values) if self.kind == "ratings" else self.kind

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
        users, items = self.user_ids[self.users], self.item_ids[self.items]
        frame = pd.DataFrame({"user": users, "item": items, "rating": self.values})
        return frame.assign(time=self.times) if times and self.times is not None else frame

    def to_matrix(self) -> sp.csr_array:
        """Users by items. A rating of 0 is a stored 0."""
        return sp.csr_array((self.values, (self.users, self.items)), shape=self.shape)

    def take(self, which: np.ndarray) -> Self:
        """Some of the ratings, by position or mask. All ids stay, so the shape does too."""
        users, items, values = self.users[which], self.items[which], self.values[which]
        times = None if self.times is None else self.times[which]
        return replace(
            self, users=users, items=items, values=values, times=times, repeats=0, unrated=0
        )

    def compact(self) -> Self:
        """Without the ids that have no rating."""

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
        return replace(self, users=users, items=items, user_ids=user_ids, item_ids=item_ids)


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
