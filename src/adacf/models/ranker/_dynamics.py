"""What RankingCF learns from the order of the training events, and from their repeats."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.ranker._cached import WithCaches
from adacf.models.ranker.events import Events
from adacf.models.ranker.histories import Rows
from adacf.native.kernels import native_csr

MOST_TRANSITIONS, MOST_OCCURRENCES = 200, 500  # of an item
TOTAL_DAMPING = 3  # added to an item's total count, before that divides anything
REPEAT_DAMPING = 10  # baskets; an item's repeat rate starts from that of all items
MOST_ROOM = 31  # events on either side of an occurrence; the core has five bits for each

ORDER_FEATURES = ("order_flow", "order_position", "order_spread")
REPEAT_FEATURES = ("log_repeat_rate", "log_interval")
NOTHING = np.empty((0, 0), np.float32)
WITHOUT_ORDER = None, NOTHING, NOTHING, None, None


class Transitions(NamedTuple):
    matrix: sp.csr_array  # items by items: the column's share of what is near the row
    counts: np.ndarray  # for each of its entries: as the next, as the previous, after and before
    totals: np.ndarray  # the same by item, damped


@dataclass(frozen=True)
class Dynamics(WithCaches):
    """It is all counted from the events, so a model file holds just those."""

    events: Events
    gap: float  # the typical time between a user's baskets
    ordered: bool
    repeats: bool
    threads: int = 1

    @cached_property
    def _corpus(self) -> Any:
        return self.events.native(self.events.basket_ages)

    @cached_property
    def transitions(self) -> Transitions:
        items, counts, totals, lengths = core.transitions(
            self._corpus, MOST_TRANSITIONS, self.threads
        )
        filled, totals = np.arange(MOST_TRANSITIONS) < lengths[:, None], totals + TOTAL_DAMPING
        counts = counts.reshape(*filled.shape, totals.shape[1])[filled]
        shares = (
            counts[:, 2:]
            / np.repeat(totals[:, 2:], lengths, axis=0)
            @ np.array([1, 0.5], np.float32)
        )
        parts = shares, items[filled], np.append(0, np.cumsum(lengths))
        return Transitions(sp.csr_array(parts, (len(totals),) * 2), counts, totals)

    @cached_property
    def features(self) -> np.ndarray:
        """By item: `ORDER_FEATURES` and `REPEAT_FEATURES`, whichever apply."""
        columns = _order_features(self.events, self.transitions) if self.ordered else {}
        columns |= _repeat_features(self.events, self.gap) if self.repeats else {}
        names = [*ORDER_FEATURES * self.ordered, *REPEAT_FEATURES * self.repeats]
        return np.column_stack([columns[name] for name in names]).astype(np.float32)

    def user_features(self, events: Events, pairs: Rows) -> dict[str, np.ndarray]:
        elapsed, is_last = events.elapsed / self.gap, events.basket_ages == 0
        flows = (
            self.features[events.items, ORDER_FEATURES.index("order_flow")] if self.ordered else 0
        )
        last_size = events.user_sums(is_last)
        return {
            "log_baskets": np.log1p(events.baskets),
            "log_last_size": np.log1p(last_size),
            "log_last_gap": np.log1p(-events.least(-elapsed * (events.basket_ages == 1))),
            "log_span": np.log1p(-events.least(-elapsed)),
            "order_last_flow": events.user_sums(flows * is_last) / np.maximum(last_size, 1),
            "repeat_share": 1 - pairs.lengths / np.maximum(events.lengths, 1),
        }

    @cached_property
    def native(self) -> tuple[Any, ...]:
        if not self.ordered:
            return WITHOUT_ORDER
        matrix, counts, totals = self.transitions
        occurrences = native_csr(_occurrences(self.events), np.float32)
        return native_csr(matrix, np.float32), counts, 1 / totals, self._corpus, occurrences


def _occurrences(events: Events) -> sp.csr_array:
    """Items by events: those nearest to the end of a history, with the room on either side."""
    count = len(events.items)
    later = np.arange(count) - events.by_entry(events.offsets[:-1])
    earlier = events.by_entry(events.lengths) - 1 - later
    room = (MOST_ROOM + 1) * np.minimum(later, MOST_ROOM) + np.minimum(earlier, MOST_ROOM)
    every = sp.csc_array(
        (room.astype(np.float32), events.items, np.arange(count + 1)), (events.width, count)
    ).tocsr()
    lengths, kept = np.diff(every.indptr), np.ones(count, bool)
    for item in np.flatnonzero(lengths > MOST_OCCURRENCES):
        own = slice(*every.indptr[item : item + 2])
        kept[
            own.start
            + np.argpartition(later[every.indices[own]], MOST_OCCURRENCES)[MOST_OCCURRENCES:]
        ] = False
    offsets = np.append(0, np.cumsum(np.minimum(lengths, MOST_OCCURRENCES)))
    return sp.csr_array((every.data[kept], every.indices[kept], offsets), every.shape)


def _order_features(events: Events, transitions: Transitions) -> dict[str, np.ndarray]:
    """Whether more follows an item than precedes it; and how far into a history it comes."""
    logs = np.log(events.by_entry(events.baskets) - events.basket_ages, dtype=np.float32)
    usual, variance = (float(logs.mean()), float(logs.var())) if len(logs) else (0, 0)
    counts = events.item_sums() + TOTAL_DAMPING
    means = (events.item_sums(logs) + TOTAL_DAMPING * usual) / counts
    squares = events.item_sums(np.square(logs - means[events.items]))
    return {
        "order_flow": np.log(transitions.totals[:, 2] / transitions.totals[:, 3]),
        "order_position": means,
        "order_spread": np.sqrt((squares + TOTAL_DAMPING * variance) / counts),
    }


def _repeat_features(events: Events, gap: float) -> dict[str, np.ndarray]:
    """By item: the share of its users' later baskets that hold it again, and how soon."""
    later, earlier = events.repeats
    is_first = np.ones(len(events.items), bool)
    is_first[later] = False
    chances = np.bincount(events.items[is_first], events.basket_ages[is_first] ** 0.5, events.width)
    counts = np.bincount(events.items[later], minlength=events.width)
    usual = (counts.sum() + 1) / (chances.sum() + 2)
    intervals = np.log1p((events.clock[later] - events.clock[earlier]) / gap)
    sums, mean = (
        np.bincount(events.items[later], intervals, events.width),
        intervals.sum() / max(len(later), 1),
    )
    return {
        "log_repeat_rate": np.log((counts + REPEAT_DAMPING * usual) / (chances + REPEAT_DAMPING)),
        "log_interval": (sums + REPEAT_DAMPING * mean) / (counts + REPEAT_DAMPING),
    }
