"""From a log to ordered events, and times for histories that have only an order."""

from typing import NamedTuple, Self

import numpy as np
import pandas as pd

from adacf.models.ranker.histories import Histories, Standardizer
from adacf.ratings.table import Ratings


def events_of(
    ratings: Ratings,
    numbers: np.ndarray,
    standardize: Standardizer | None,
    rng: np.random.Generator | None,
) -> Histories:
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
    return Histories.of_events(users, items, times, values, ratings.shape, standardize)


class Clock(NamedTuple):
    """Gives times to a history that has only an order."""

    gap: float  # the median time from one of a user's baskets to the next
    origin: float
    counts_up: float  # 1 if every history starts at the origin, as positions do; 0 if it is the end

    @classmethod
    def of(cls, events: Histories) -> Self:
        gaps = -np.diff(events.timestamps)[np.diff(events.basket_ages) == 1]
        gap, starts = float(np.median(gaps)) if len(gaps) else 1.0, events.least(events.timestamps)
        if np.ptp(starts) == 0:
            return cls(gap, float(starts[0]), 1)
        return cls(gap, float(events.timestamps.max()), 0)

    def times(self, count: int) -> np.ndarray:
        return self.origin + self.gap * (np.arange(count) - (0 if self.counts_up else count - 1))
