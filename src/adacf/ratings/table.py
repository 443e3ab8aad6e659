"""The `Ratings` container."""

from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.ratings.columns import find_columns
from adacf.ratings.ids import encode


@dataclass(frozen=True, eq=False, repr=False)
class Ratings:
    """Ratings in file order, one a pair. `users` and `items` index `user_ids` and `item_ids`.

    Examples
    --------
    >>> frame = pd.DataFrame({"user": ["a", "b", "a"], "item": [7, 7, 7], "rating": [1, 0, 5]})
    >>> ratings = Ratings.from_frame(frame)
    >>> ratings.values, ratings.repeats
    (array([0., 5.]), 1)
    """

    users: np.ndarray
    items: np.ndarray
    values: np.ndarray
    user_ids: pd.Index
    item_ids: pd.Index
    repeats: int = 0  # ratings that were dropped for a later one of the same pair

    @classmethod
    def from_codes(
        cls, users: Any, items: Any, values: Any, user_ids: pd.Index, item_ids: pd.Index
    ) -> Self:
        """Check the values, and keep the last rating of each pair."""
        users, items = np.asarray(users, np.int32), np.asarray(items, np.int32)
        ratings = cls(users, items, checked_values(values), user_ids, item_ids)
        ordered = ratings.pair_keys()
        ordered.sort()
        repeated = ordered[1:][ordered[1:] == ordered[:-1]]
        if len(repeated) == 0:
            return ratings
        del ordered
        keys = pd.Series(ratings.pair_keys(), copy=False)
        suspects = keys[keys.isin(repeated)]
        keep = np.ones(len(keys), bool)
        keep[suspects.index[suspects.duplicated(keep="last")]] = False
        return replace(ratings.take(keep), repeats=len(repeated))

    @classmethod
    def from_indices(cls, users: Any, items: Any, values: Any, shape: tuple[int, int]) -> Self:
        """Ratings whose ids are their row and column numbers."""
        return cls.from_codes(users, items, values, *(pd.Index(np.arange(side)) for side in shape))

    @classmethod
    def from_frame(
        cls,
        frame: pd.DataFrame,
        user: str | None = None,
        item: str | None = None,
        rating: str | None = None,
    ) -> Self:
        """Columns go by their usual names unless named here; unnamed ones by their order."""
        choices = {"user": user, "item": item, "rating": rating}
        if list(frame.columns[:3]) == [0, 1, 2] and not any(choices.values()):
            columns = [0, 1, 2]
        else:
            columns = find_columns([str(name).strip() for name in frame.columns], choices)
        users, user_ids = encode(frame.iloc[:, columns[0]], "user")
        items, item_ids = encode(frame.iloc[:, columns[1]], "item")
        return cls.from_codes(users, items, frame.iloc[:, columns[2]], user_ids, item_ids)

    @classmethod
    def coerce(cls, data: Any) -> Self:
        """From Ratings, a DataFrame, or a sparse matrix, in which a stored 0 is a rating."""
        if isinstance(data, cls):
            return data
        if isinstance(data, pd.DataFrame):
            return cls.from_frame(data)
        if sp.issparse(data) and data.ndim == 2:
            entries = data.tocoo()
            return cls.from_indices(entries.row, entries.col, entries.data, entries.shape)
        raise TypeError(
            f"ratings must be Ratings, a DataFrame or a sparse matrix, not {type(data).__name__}; "
            "adacf.read_ratings reads a file"
        )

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

    def to_frame(self) -> pd.DataFrame:
        users, items = self.user_ids[self.users], self.item_ids[self.items]
        return pd.DataFrame({"user": users, "item": items, "rating": self.values})

    def to_matrix(self) -> sp.csr_array:
        """Users by items. A rating of 0 is a stored 0."""
        return sp.csr_array((self.values, (self.users, self.items)), shape=self.shape)

    def take(self, which: np.ndarray) -> Self:
        """Some of the ratings, by position or mask. All ids stay, so the shape does too."""
        users, items, values = self.users[which], self.items[which], self.values[which]
        return replace(self, users=users, items=items, values=values, repeats=0)

    def compact(self) -> Self:
        """Without the ids that have no rating."""

        def used(codes: np.ndarray, ids: pd.Index) -> tuple[np.ndarray, pd.Index]:
            present = np.zeros(len(ids), bool)
            present[codes] = True
            if present.all():
                return codes, ids
            return (np.cumsum(present, dtype=np.int32) - 1)[codes], ids[present]

        users, user_ids = used(self.users, self.user_ids)
        items, item_ids = used(self.items, self.item_ids)
        return replace(self, users=users, items=items, user_ids=user_ids, item_ids=item_ids)


def checked_values(values: Any) -> np.ndarray:
    """Ratings as finite float64."""
    given = pd.Series(values, copy=False)
    if given.dtype.kind in "cmM":
        raise ValueError(f"ratings must be real numbers, not {given.dtype}")
    numbers = given if given.dtype.kind == "f" else pd.to_numeric(given, errors="coerce")
    floats = numbers.to_numpy(np.float64, na_value=np.nan)
    if not np.isfinite(floats).all():
        first = int(np.isfinite(floats).argmin())
        raise ValueError(f"the rating at position {first} is {given.iloc[first]}, not a number")
    return floats
