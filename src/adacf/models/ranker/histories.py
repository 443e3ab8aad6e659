"""Many users' histories, in the form that the graph and the core take."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.training import Scale


@dataclass(frozen=True)
class Strength:
    """Standardizes ratings, or the logarithms of counts. A missing one is the usual positive."""

    are_counts: bool
    scale: Scale
    usual: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, are_counts: bool) -> Self:
        strength = cls(are_counts, Scale.of(_logs(values) if are_counts else values))
        positives = (every := strength(values))[every > 0]
        return replace(strength, usual=float(positives.mean()) if len(positives) else 0.0)

    def __call__(self, values: Any) -> np.ndarray:
        standard = self.scale.standard(_logs(values) if self.are_counts else values)
        return np.nan_to_num(np.clip(standard, -10, 10).astype(np.float32), nan=self.usual)


def _logs(counts: np.ndarray) -> np.ndarray:
    return np.sign(counts) * np.log1p(np.abs(counts))


@dataclass(frozen=True)
class Rows:
    """A user's entries are those from one offset to the next."""

    offsets: np.ndarray
    items: np.ndarray
    width: int  # the number of items
    strengths: np.ndarray | None = None  # standardized ratings, or logs of counts
    times: np.ndarray | None = None

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    def by_entry(self, by_user: np.ndarray) -> np.ndarray:
        return np.repeat(by_user, self.lengths)

    def matrix(self, values: np.ndarray | None = None) -> sp.csr_array:
        values = np.ones(len(self.items), np.float32) if values is None else values
        offsets = self.offsets.astype(np.int32 if len(self.items) < 2**31 else np.int64)
        return sp.csr_array((values, self.items, offsets), (len(self), self.width))

    def native(self, values: np.ndarray | None = None) -> Any:
        """`matrix` in the core."""
        values = np.ones(len(self.items), np.float32) if values is None else values
        offsets, items = self.offsets.astype(np.int64), self.items.astype(np.int32, copy=False)
        return core.csr32(offsets, items, values.astype(np.float32, copy=False), self.width)

    def user_sums(self, values: np.ndarray) -> np.ndarray:
        return self._by_user(np.add, values)

    def latest(self) -> np.ndarray:
        assert self.times is not None
        return self._by_user(np.maximum, self.times)

    def least(self, values: np.ndarray) -> np.ndarray:
        return self._by_user(np.minimum, values)

    def _by_user(self, combine: np.ufunc, values: np.ndarray) -> np.ndarray:
        """0 for a user without entries."""
        if len(self) == 1 and len(values):  # a single call's
            return combine.reduceat(values, [0], dtype=float)
        totals, filled = np.zeros(len(self)), self.lengths > 0
        totals[filled] = combine.reduceat(values, self.offsets[:-1][filled], dtype=float)
        return totals

    def item_sums(self, values: np.ndarray | None = None) -> np.ndarray:
        return self.matrix(values).T @ np.ones(len(self), np.float32)

    def ages(self, rng: np.random.Generator | None = None) -> np.ndarray:
        """How many of its user's entries came after each. Ties share, or `rng` orders them."""
        assert self.times is not None
        users = self.by_entry(np.arange(len(self), dtype=np.int32))
        ties = [] if rng is None else [rng.random(len(users), np.float32)]
        order, ages = np.lexsort((*ties, self.times, users)), np.empty(len(users), np.float32)
        sorted_ages = self.offsets[1:][users] - 1 - np.arange(len(users))
        if rng is None and len(users):
            starts = np.flatnonzero(
                np.r_[True, (np.diff(users) != 0) | (np.diff(self.times[order]) != 0)]
            )
            sizes = np.diff(starts, append=len(users))
            sorted_ages = np.repeat(sorted_ages[starts] - (sizes - 1) / 2, sizes)
        ages[order] = sorted_ages
        return ages

    def untimed(self) -> Self:
        return replace(self, times=None)

    def where(self, kept: np.ndarray) -> Self:
        """The same users, with some of their entries."""
        return self._picked(kept, self.user_sums(kept).astype(np.int64))

    def of(self, users: np.ndarray) -> Self:
        """These users' rows. The index -1 stands for an empty one."""
        if len(users) == 1 and (user := users[0]) >= 0:  # a single call's, at a tenth of the cost
            first, end = self.offsets[user : user + 2]
            return self._picked(slice(first, end), np.array([end - first]))
        lengths = np.where(users < 0, 0, self.offsets[users + 1] - self.offsets[users])
        shifts = self.offsets[users] - (np.cumsum(lengths) - lengths)
        return self._picked(np.repeat(shifts, lengths) + np.arange(lengths.sum()), lengths)

    def _picked(self, entries: np.ndarray | slice, lengths: np.ndarray) -> Self:
        strengths, times = (a if a is None else a[entries] for a in (self.strengths, self.times))
        offsets = np.zeros(len(lengths) + 1, np.int64)
        lengths.cumsum(out=offsets[1:])
        return replace(
            self, offsets=offsets, items=self.items[entries], strengths=strengths, times=times
        )
