"""What the order of the training events says: transitions, and sequence-aware kNN.

C[h, a] counts how often a comes next after h, right before it, and within 10 baskets after and
before it, with the weight 0.7^(distance - 1). Sequence kNN looks the last three items up in other
histories, and the 150 occurrences whose context is most alike vote for the items around them.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar, NamedTuple, Self

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.fitted import Arrays
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups.base import FeatureGroup, Tables, as_shares
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.queries import Queries
from adacf.native.kernels import native_csr

MOST_TRANSITIONS, MOST_OCCURRENCES = 200, 500  # of an item
TOTAL_DAMPING = 3  # added to an item's total count, before that divides anything
MOST_ROOM = 31  # events on either side of an occurrence; the core has five bits for each
TRANSITION_EFFECT = 2  # beside item-kNN's 1: as their shares of the candidates
CLOSENESS_SCALE = 10  # an item has about so many close ones, which share its transitions


class Transitions(NamedTuple):
    matrix: sp.csr_array  # items by items: the column's share of what is near the row
    counts: np.ndarray  # for each of its entries: as the next, as the previous, after and before
    totals: np.ndarray  # the same by item, damped


@dataclass(frozen=True)
class Sequence(FeatureGroup):
    events: Histories
    transitions: Transitions
    shapes_similarity: bool  # people rate alike films in one sitting, but buy what goes together

    kernels: ClassVar = {"transitions": (), "context": ()}
    item_columns = ("order_flow", "order_position", "order_spread")
    user_columns = ("order_last_flow",)
    ablations: ClassVar = {
        "order": "order_|log_position",  # the candidates' position holds their order too
        "transitions": "order_(log|share|two)",
        "context": "order_(context|sharp)",
    }

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.order

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        return cls(corpus.histories, _transitions(corpus.histories, threads), corpus.signals.taste)

    @cached_property
    def _flows(self) -> np.ndarray:
        """By item: whether more follows it than precedes it."""
        return np.log(self.transitions.totals[:, 2] / self.transitions.totals[:, 3])

    def item_features(self) -> Arrays:
        """Also how far into a history an item comes."""
        events = self.events
        logs = np.log(events.by_entry(events.baskets) - events.basket_ages, dtype=np.float32)
        usual, variance = (float(logs.mean()), float(logs.var())) if len(logs) else (0, 0)
        counts = events.item_sums() + TOTAL_DAMPING
        means = (events.item_sums(logs) + TOTAL_DAMPING * usual) / counts
        squares = events.item_sums(np.square(logs - means[events.items]))
        return {
            "order_flow": self._flows,
            "order_position": means,
            "order_spread": np.sqrt((squares + TOTAL_DAMPING * variance) / counts),
        }

    def user_features(self, queries: Queries) -> Arrays:
        events = queries.histories
        is_last = events.basket_ages == 0
        flows = events.user_sums(self._flows[events.items] * is_last)
        return {"order_last_flow": flows / np.maximum(events.user_sums(is_last), 1)}

    @cached_property
    def tables(self) -> Tables:
        return {
            "transitions": native_csr(self.transitions.matrix, np.float32),
            "transition_counts": self.transitions.counts,
            "transition_scales": 1 / self.transitions.totals,
            "training_events": self.events.native(self.events.basket_ages),
            "occurrences": native_csr(_occurrences(self.events), np.float32),
        }

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        if not self.shapes_similarity:
            return scores
        matrix, counts, totals = self.transitions
        row, cosines = slice(*matrix.indptr[item : item + 2]), np.zeros(len(totals))
        near = matrix.indices[row]
        lengths = np.sqrt(totals[near, 2:].sum(axis=1) * totals[item, 2:].sum())
        cosines[near] = counts[row, 2:].sum(axis=1) / lengths
        return (scores + np.minimum(CLOSENESS_SCALE * cosines[among], 1)) / 2

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        events, items = queries.histories, queries.pairs.items
        shares, ages = self.transitions.matrix[events.items][:, [item]], events.basket_ages
        votes = np.sqrt(shares.toarray()[:, 0]) * (0.4 * 0.6**ages + 0.05 * 0.9**ages)
        by_pair = np.bincount(np.searchsorted(items, events.items), votes, len(items))
        return terms + TRANSITION_EFFECT * as_shares(by_pair)


def _transitions(events: Histories, threads: int) -> Transitions:
    native = events.native(events.basket_ages)
    items, counts, totals, lengths = core.transitions(native, MOST_TRANSITIONS, threads)
    filled, totals = np.arange(MOST_TRANSITIONS) < lengths[:, None], totals + TOTAL_DAMPING
    counts = counts.reshape(*filled.shape, totals.shape[1])[filled]
    after_and_before = counts[:, 2:] / np.repeat(totals[:, 2:], lengths, axis=0)
    shares = after_and_before @ np.array([1, 0.5], np.float32)
    parts = shares, items[filled], np.append(0, np.cumsum(lengths))
    return Transitions(sp.csr_array(parts, (len(totals),) * 2), counts, totals)


def _occurrences(events: Histories) -> sp.csr_array:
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
        nearest_first = np.argpartition(later[every.indices[own]], MOST_OCCURRENCES)
        kept[own.start + nearest_first[MOST_OCCURRENCES:]] = False
    offsets = np.append(0, np.cumsum(np.minimum(lengths, MOST_OCCURRENCES)))
    return sp.csr_array((every.data[kept], every.indices[kept], offsets), every.shape)
