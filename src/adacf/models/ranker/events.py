"""Many users' events in order, for next-item prediction and for repeats."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from adacf.models.ranker.histories import Rows, Strength
from adacf.ratings.table import Ratings


@dataclass(frozen=True)
class Events(Rows):
    """As `Rows`, but an item may come again, and a user's entries are newest first.

    A user's events of one time are a basket, which has each item once. The strengths are
    still the raw values, since a pair's are merged before they are standardized.
    """

    standardize: Strength | None = None

    @classmethod
    def sorted(
        cls,
        users: np.ndarray,
        items: np.ndarray,
        times: np.ndarray,
        values: np.ndarray,
        shape: tuple[int, int],
        standardize: Strength | None,
    ) -> Self:
        order = np.lexsort((items, -times, users))
        users, items, times = users[order], items[order].astype(np.int32), times[order]
        differs = (np.diff(users) != 0) | (np.diff(items) != 0) | (np.diff(times) != 0)
        kept = np.flatnonzero(np.append(differs, True)[: len(order)])
        offsets = np.append(0, np.cumsum(np.bincount(users[kept], minlength=shape[0])))
        own = None if standardize is None else values[order][kept]
        if standardize is not None and standardize.are_counts and len(kept):
            own = np.add.reduceat(values[order], np.append(0, kept[:-1] + 1))
        return cls(offsets, items[kept], shape[1], own, times[kept], standardize)

    @property
    def clock(self) -> np.ndarray:
        assert self.times is not None
        return self.times

    @cached_property
    def basket_ages(self) -> np.ndarray:
        """How many of its user's baskets came after each event."""
        changes = np.cumsum(np.diff(self.clock, prepend=self.clock[:1]) != 0, dtype=np.int32)
        return changes - self._of_newest(changes)

    @cached_property
    def baskets(self) -> np.ndarray:
        """How many each user has."""
        return self._by_user(np.maximum, self.basket_ages + 1).astype(np.int64)

    @property
    def elapsed(self) -> np.ndarray:
        """From each event to its user's newest."""
        return self._of_newest(self.clock) - self.clock

    def _of_newest(self, values: np.ndarray) -> np.ndarray:
        filled = self.lengths > 0
        return np.repeat(values[self.offsets[:-1][filled]], self.lengths[filled])

    def check(self, users: int) -> None:
        """For those of a model file."""
        self.matrix().check_format(full_check=True)
        sizes = {len(a) for a in (self.items, self.clock, self.strengths) if a is not None}
        if len(self) != users or len(sizes) > 1 or self.elapsed.min(initial=0) < 0:
            raise ValueError("the events do not match the ratings")

    def older_than(self, ages: np.ndarray) -> Self:
        """Without so many of each user's latest baskets."""
        return self.where(self.basket_ages >= self.by_entry(ages))

    @cached_property
    def _by_pair(self) -> tuple[np.ndarray, np.ndarray]:
        """The events by user and item, newest first; and where each pair starts among them."""
        keys = self.by_entry(np.arange(len(self)) * self.width) + self.items
        order = np.argsort(keys, kind="stable")
        return order, np.flatnonzero(np.diff(keys[order], prepend=-1))

    @cached_property
    def repeats(self) -> tuple[np.ndarray, np.ndarray]:
        """The events that repeat an earlier one of their pair, and those earlier ones."""
        order, starts = self._by_pair
        is_older = np.ones(len(order), bool)
        is_older[starts] = False
        return order[np.flatnonzero(is_older) - 1], order[is_older]

    def pairs(self, timed: bool) -> Rows:
        """Each user's items once, in ascending order, as of their latest events."""
        order, starts = self._by_pair
        lengths = np.diff(np.searchsorted(starts, self.offsets))
        latest = self._picked(order[starts], lengths)
        values = latest.strengths
        if self.strengths is not None and self.standardize is not None:
            if self.standardize.are_counts and len(starts):
                values = np.add.reduceat(self.strengths[order], starts)
            values = self.standardize(values)
        return Rows(
            latest.offsets, latest.items, self.width, values, latest.times if timed else None
        )


def events_of(
    ratings: Ratings,
    numbers: np.ndarray,
    standardize: Strength | None,
    rng: np.random.Generator | None,
) -> Events:
    """The events behind these pairs, without returns, and with `numbers` as their items' indices.

    With `rng`, they get a random order. A count then stands for several, as it may be of plays.
    """
    rows = ratings.take(np.arange(len(ratings))).events
    rows = rows.take(rows.values >= 0) if rows.kind == "counts" else rows
    users = ratings.user_ids.get_indexer(rows.user_ids)[rows.users]
    items = numbers[ratings.item_ids.get_indexer(rows.item_ids)[rows.items]]
    values, times = rows.values, rows.times
    if rng is not None or times is None:
        copies = np.ones(len(rows), int)
        if ratings.meaning == "counts" and len(rows) == len(ratings):
            copies += np.log2(np.clip(values, 1, 128)).astype(int)
        users, items, values = (
            np.repeat(column, copies) for column in (users, items, values / copies)
        )
        draws = pd.Series(np.random.default_rng(rng).random(len(users)))
        times = draws.groupby(users).rank(method="first").to_numpy()
    return Events.sorted(users, items, times, values, ratings.shape, standardize)


class Clock(NamedTuple):
    """Gives times to a history that has only an order."""

    gap: float  # the median time from one of a user's baskets to the next
    origin: float
    is_start: float  # 1 if every history starts at the origin, as positions do; 0 if it is the end

    @classmethod
    def of(cls, events: Events) -> Self:
        gaps = -np.diff(events.clock)[np.diff(events.basket_ages) == 1]
        gap, starts = float(np.median(gaps)) if len(gaps) else 1.0, events.least(events.clock)
        if np.ptp(starts) == 0:
            return cls(gap, float(starts[0]), 1)
        return cls(gap, float(events.clock.max()), 0)

    def times(self, count: int) -> np.ndarray:
        return self.origin + self.gap * (np.arange(count) - (0 if self.is_start else count - 1))
