"""Lists that need no model: what is popular, what is popular lately, and a user's own items."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from adacf.evaluation.top_n import popular_lists

PERIODS = 200  # of equal numbers of rows, so that nothing depends on the unit of time
HALF_LIVES = (40, 20, 10, 5)  # in periods
TRIAL_PERIODS, TRIALS, TRIAL_LENGTH = 6, 6, 30
LEAST_GAIN = 1.03  # over the counts of all time; less is chance


def are_positions(users: np.ndarray, times: np.ndarray) -> bool:
    """Whether every user's times start at the same one, and so say nothing of the calendar."""
    is_first = times == times.min(initial=np.inf)
    return bool(len(np.unique(users[is_first])) > np.count_nonzero(np.bincount(users)) / 2)


class RecentPopularity:
    """Counts of rows that fade with age, at the rate which best foretold the last few periods."""

    def __init__(self, items: np.ndarray, times: np.ndarray, width: int) -> None:
        sample = times[:: 1 + len(times) // 1_000_000]
        self._starts = np.quantile(sample, np.arange(1, PERIODS) / PERIODS)
        cells = self._period_of(times), items
        self._by_period = sp.csr_array((np.ones(len(items), np.float32), cells), (PERIODS, width))

    def _period_of(self, times: np.ndarray) -> np.ndarray:
        return np.searchsorted(self._starts, times).astype(np.int32)

    @cached_property
    def half_life(self) -> float:
        return max(HALF_LIVES, key=self._gain)

    @property
    def beats_all_time(self) -> bool:
        """Whether what is popular changes at all."""
        return bool(self._gain(self.half_life) > LEAST_GAIN * self._gain(np.inf))

    def _gain(self, half_life: float) -> float:
        """The DCG of the most popular items, on the rows that came next."""
        total = 0.0
        for end in PERIODS - TRIAL_PERIODS * np.arange(1, TRIALS + 1):
            best = np.argsort(-self.counts(half_life, int(end) - 1), kind="stable")[:TRIAL_LENGTH]
            later = self._by_period[end : end + TRIAL_PERIODS].sum(axis=0)
            total += later[best] @ (1 / np.log2(2 + np.arange(len(best))))
        return total

    def counts(self, half_life: float, period: int = PERIODS - 1) -> np.ndarray:
        """By item, as of the end of a period."""
        ages = period - np.arange(PERIODS)
        return np.where(ages >= 0, 0.5 ** (np.abs(ages) / half_life), 0) @ self._by_period

    def lists(self, times: np.ndarray, seen: sp.csr_array, n: int) -> np.ndarray:
        """For each row of `seen`: the n most popular other items at its time."""
        periods = self._period_of(times)
        lists = np.empty((len(times), min(n, seen.shape[1])), int)
        for period in np.unique(periods):
            rows = np.flatnonzero(periods == period)
            lists[rows] = popular_lists(self.counts(self.half_life, period), seen[rows], n)
        return lists

    def launches(self) -> int:
        """How many items had their first row in the latest tenth of the rows."""
        earlier = self._by_period[: PERIODS - PERIODS // 10].sum(axis=0)
        return int(np.count_nonzero(self._by_period.sum(axis=0)[earlier == 0]))


def frequent_lists(own: sp.csr_array, counts: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Each user's most frequent items, of equals the more popular, and then the row of `others`.

    `own` says how often each user had each item, and `others` lists none of those.
    """
    lists, n = np.empty_like(others), others.shape[1]
    for row, rest in enumerate(others):
        entries = slice(*own.indptr[row : row + 2])
        items = own.indices[entries]
        best = items[np.lexsort((-counts[items], -own.data[entries]))]
        lists[row] = np.append(best, rest)[:n]
    return lists
