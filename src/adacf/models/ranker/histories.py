"""Many users' histories, in the form that the feature groups and the core take."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.training import Scale, TrainingData


@dataclass(frozen=True)
class Standardizer:
    """Standardizes ratings, or the logarithms of counts. A missing one is the usual positive."""

    are_counts: bool
    scale: Scale
    usual: float = 0.0

    @classmethod
    def of(cls, values: np.ndarray, are_counts: bool) -> Self:
        standardize = cls(are_counts, Scale.of(_logs(values) if are_counts else values))
        every = standardize(values)
        positives = every[every > 0]
        return replace(standardize, usual=float(positives.mean()) if len(positives) else 0.0)

    def __call__(self, values: Any) -> np.ndarray:
        standard = self.scale.standard(_logs(values) if self.are_counts else values)
        strengths = standard.clip(-10, 10).astype(np.float32)
        strengths[np.isnan(strengths)] = self.usual
        return strengths


def _starts_run(values: np.ndarray) -> np.ndarray:
    """Whether each differs from the one before. `np.diff` would slow a single call."""
    differs = np.ones(len(values), bool)
    np.not_equal(values[1:], values[:-1], out=differs[1:])
    return differs


def _logs(counts: np.ndarray) -> np.ndarray:
    return np.sign(counts) * np.log1p(np.abs(counts))


@dataclass(frozen=True)
class Histories:
    """A user's entries are those from one offset to the next.

    They are pairs, with each of the user's items once and in ascending order; or they are events,
    newest first, in which an item may come again. A user's events of one time are a basket, which
    has each item once.
    """

    offsets: np.ndarray
    items: np.ndarray
    width: int  # the number of items
    values: np.ndarray | None = None  # ratings or counts, as given
    times: np.ndarray | None = None
    standardize: Standardizer | None = None  # None if the values are no feature
    are_events: bool = False

    @classmethod
    def of_pairs(cls, data: TrainingData, standardize: Standardizer | None) -> Self:
        offsets, items = data.raw.indptr.astype(np.int64), data.raw.indices
        values = None if data.meaning == "interactions" else data.raw.data
        items = items.astype(np.int32, copy=False)
        return cls(offsets, items, data.shape[1], values, data.times, standardize)

    @classmethod
    def of_events(
        cls,
        users: np.ndarray,
        items: np.ndarray,
        times: np.ndarray,
        values: np.ndarray,
        shape: tuple[int, int],
        standardize: Standardizer | None,
    ) -> Self:
        """From events in any order. Within a basket, counts add up and the last rating stays."""
        order = np.lexsort((items, -times, users))
        users, items, times = users[order], items[order].astype(np.int32), times[order]
        differs = (np.diff(users) != 0) | (np.diff(items) != 0) | (np.diff(times) != 0)
        kept = np.flatnonzero(np.append(differs, True)[: len(order)])
        offsets = np.append(0, np.cumsum(np.bincount(users[kept], minlength=shape[0])))
        own = None if standardize is None else values[order][kept]
        if standardize is not None and standardize.are_counts and len(kept):
            own = np.add.reduceat(values[order], np.append(0, kept[:-1] + 1))
        return cls(offsets, items[kept], shape[1], own, times[kept], standardize, are_events=True)

    @classmethod
    def joined(cls, parts: list[Self]) -> Self:
        """They must be of one kind."""
        if len(parts) == 1:
            return parts[0]
        columns: dict[str, Any] = {
            name: np.concatenate([getattr(part, name) for part in parts])
            for name in ("items", "values", "times")
            if getattr(parts[0], name) is not None
        }
        lengths = np.concatenate([[0], *(part.lengths for part in parts)])
        return replace(parts[0], offsets=np.cumsum(lengths), **columns)

    def __len__(self) -> int:
        return len(self.offsets) - 1

    @cached_property
    def lengths(self) -> np.ndarray:
        return self.offsets[1:] - self.offsets[:-1]

    @cached_property
    def strengths(self) -> np.ndarray | None:
        """The standardized values."""
        return None if self.standardize is None else self.standardize(self.values)

    @property
    def timestamps(self) -> np.ndarray:
        """`times`, where there must be some."""
        assert self.times is not None
        return self.times

    def by_entry(self, by_user: np.ndarray) -> np.ndarray:
        return by_user.repeat(self.lengths)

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

    def greatest(self, values: np.ndarray) -> np.ndarray:
        return self._by_user(np.maximum, values)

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
        users = self.by_entry(np.arange(len(self), dtype=np.int32))
        ties = [] if rng is None else [rng.random(len(users), np.float32)]
        order, ages = np.lexsort((*ties, self.timestamps, users)), np.empty(len(users), np.float32)
        sorted_ages = self.offsets[1:][users] - 1 - np.arange(len(users))
        if rng is None and len(users):
            is_start = _starts_run(users) | _starts_run(self.timestamps[order])
            starts, sizes = is_start.nonzero()[0], np.bincount(is_start.cumsum())[1:]
            sorted_ages = np.repeat(sorted_ages[starts] - (sizes - 1) / 2, sizes)
        ages[order] = sorted_ages
        return ages

    def where(self, kept: np.ndarray) -> Self:
        """The same users, with some of their entries."""
        return self._picked(kept, self.user_sums(kept).astype(np.int64))

    def select(self, users: np.ndarray) -> Self:
        """These users' histories. The index -1 stands for an empty one."""
        if len(users) == 1 and (user := users[0]) >= 0:  # a single call's, at a tenth of the cost
            first, end = self.offsets[user : user + 2]
            return self._picked(slice(first, end), np.array([end - first]))
        lengths = np.where(users < 0, 0, self.offsets[users + 1] - self.offsets[users])
        shifts = self.offsets[users] - (np.cumsum(lengths) - lengths)
        return self._picked(np.repeat(shifts, lengths) + np.arange(lengths.sum()), lengths)

    def _picked(self, entries: np.ndarray | slice, lengths: np.ndarray) -> Self:
        values, times = (a if a is None else a[entries] for a in (self.values, self.times))
        offsets = np.zeros(len(lengths) + 1, np.int64)
        lengths.cumsum(out=offsets[1:])
        return replace(self, offsets=offsets, items=self.items[entries], values=values, times=times)

    def pairs(self, timed: bool) -> Self:
        """Each user's items once, as of their latest events; with their times only if `timed`."""
        if not self.are_events:
            return self if timed or self.times is None else replace(self, times=None)
        order, starts = self._by_pair
        latest = self._picked(order[starts], np.diff(np.searchsorted(starts, self.offsets)))
        values, are_counts = latest.values, self.standardize and self.standardize.are_counts
        if are_counts and self.values is not None and len(starts):
            values = np.add.reduceat(self.values[order], starts)
        times = latest.times if timed else None
        return replace(latest, values=values, times=times, are_events=False)

    # The rest is for events alone.

    @cached_property
    def basket_ages(self) -> np.ndarray:
        """How many of its user's baskets came after each event."""
        changes = _starts_run(self.timestamps).cumsum(dtype=np.int32)
        return changes - self._of_newest(changes)

    @cached_property
    def baskets(self) -> np.ndarray:
        """How many each user has."""
        return self._by_user(np.maximum, self.basket_ages + 1).astype(np.int64)

    @property
    def elapsed(self) -> np.ndarray:
        """From each event to its user's newest."""
        return self._of_newest(self.timestamps) - self.timestamps

    def _of_newest(self, values: np.ndarray) -> np.ndarray:
        filled = self.lengths > 0
        return np.repeat(values[self.offsets[:-1][filled]], self.lengths[filled])

    def older_than(self, ages: np.ndarray) -> Self:
        """Without so many of each user's latest baskets."""
        return self.where(self.basket_ages >= self.by_entry(ages))

    @cached_property
    def _by_pair(self) -> tuple[np.ndarray, np.ndarray]:
        """The events by user and item, newest first; and where each pair starts among them."""
        keys = self.by_entry(np.arange(len(self)) * self.width) + self.items
        order = np.argsort(keys, kind="stable")
        return order, _starts_run(keys[order]).nonzero()[0]

    @cached_property
    def repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """The events that repeat an earlier one of their pair, and those earlier ones."""
        order, starts = self._by_pair
        is_older = np.ones(len(order), bool)
        is_older[starts] = False
        return order[np.flatnonzero(is_older) - 1], order[is_older]
