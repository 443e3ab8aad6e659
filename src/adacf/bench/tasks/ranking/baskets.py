"""The training events in order. A user's events of one time are a basket."""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Skip
from adacf.ratings.table import Ratings


class Baskets(NamedTuple):
    items: sp.csr_array  # a row of ones for each basket: by user, and oldest first
    users: np.ndarray
    ages: np.ndarray  # how many of its user's baskets came after each
    user_count: int

    @classmethod
    def of(cls, rows: Ratings) -> Self:
        events = rows.events
        events = events.take(events.values >= 0) if events.kind == "counts" else events
        if events.times is None:
            raise Skip("it needs a split by time")
        events = events.take(np.lexsort((events.times, events.users)))
        is_first = np.r_[
            True, (np.diff(events.users) != 0) | (np.diff(np.asarray(events.times)) != 0)
        ]
        users, places = events.users[is_first], (np.cumsum(is_first) - 1, events.items)
        items = sp.csr_array((np.ones(len(events), bool), places), (len(users), events.shape[1]))
        ages = np.searchsorted(users, users, side="right") - 1 - np.arange(len(users))
        return cls(items.astype(np.float32), users, ages, events.shape[0])

    def histories(self, weights: np.ndarray) -> sp.csr_array:
        """Users by items: the sum of each user's baskets, with these weights."""
        kept = np.flatnonzero(weights > 1e-6)
        places, shape = (self.users[kept], kept), (self.user_count, len(self.users))
        return sp.csr_array((weights[kept].astype(np.float32), places), shape) @ self.items

    def last_ages(self) -> sp.csr_array:
        """Users by items: 1 for an item of the last basket, 2 of the one before, and so on."""
        baskets, items = (indices[::-1] for indices in self.items.nonzero())
        pairs = self.users[baskets].astype(np.int64) * self.items.shape[1] + items
        last = np.unique(pairs, return_index=True)[1]
        places = self.users[baskets[last]], items[last]
        shape = self.user_count, self.items.shape[1]
        return sp.csr_array((1 + self.ages[baskets[last]].astype(np.float32), places), shape)

    def transitions(self, weights: list[float]) -> sp.csr_array:
        """Items by items: how often the column follows the row, weighted by the distance."""
        count = len(self.users)
        earlier = [np.flatnonzero(self.ages > step) for step in range(len(weights))]
        later = np.concatenate([rows + step for step, rows in enumerate(earlier, 1)])
        values = np.repeat(np.array(weights, np.float32), [*map(len, earlier)])
        following = sp.csr_array((values, (np.concatenate(earlier), later)), (count, count))
        return sp.csr_array(self.items.T @ (following @ self.items))
