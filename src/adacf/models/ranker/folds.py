"""The re-ranker's training examples where it learns from events: each user's latest baskets."""

import math
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.models.ranker._dynamics import Dynamics
from adacf.models.ranker.content_index import Catalogue, as_new
from adacf.models.ranker.events import Events
from adacf.models.ranker.examples import (
    FOLD_ROWS,
    HELD_OUT,
    MOST_FOLDS_BY_TIME,
    MOST_USERS,
    Fold,
    TrainingExamples,
    training_examples,
)
from adacf.models.ranker.item_graph import Graph, build_graph

NEW_SHARE = 1 / 16  # of the items, with item features
DESCRIBED_SHARE = 0.8  # of the histories, since each then costs more
MOST_TARGETS = 8  # of a user, in one fold
# Of all the examples' histories, so that long ones give fewer. Each counts up to the core's window.
MOST_ENTRIES, ENTRIES_PER_EVENT, WINDOW = 700_000, 4, 64
SESSION_SHARE, LONGEST_SESSION = 0.08, 8


class Goal(NamedTuple):
    ordered: bool  # whether the target is the very next basket, or all that comes later
    repeats: bool
    timed: bool  # otherwise the events' order is a random one
    gap: float
    catalogue: Catalogue | None = None

    def graph(self, events: Events, edges: np.ndarray, seed: int, threads: int) -> Graph:
        graph = build_graph(events.pairs(self.timed), edges, seed, threads, self.catalogue)
        return replace(
            graph, dynamics=Dynamics(events, self.gap, self.ordered, self.repeats, threads)
        )


def event_folds(
    events: Events, goal: Goal, threshold: float, edges: np.ndarray, rng: np.random.Generator
) -> list[Fold]:
    """As `folds`. Each holds out a tenth of every user's baskets, and at least one, from the end.

    For the next basket, each of those is a target, and its history is all that came before it.
    """
    eligible = max(1, int(np.count_nonzero(events.baskets > 1)))
    most = min(MOST_TARGETS, math.ceil(MOST_USERS / eligible)) if goal.ordered else np.inf
    held = np.clip(np.round(HELD_OUT * events.baskets), 1, most).astype(np.int64)
    targets = held * (events.baskets > 1) if goal.ordered else events.baskets > 1
    usual_length = float(np.average(np.minimum(events.lengths, WINDOW), weights=targets + 1e-9))
    wanted = min(
        MOST_USERS, int(min(MOST_ENTRIES, ENTRIES_PER_EVENT * len(events.items)) / usual_length)
    )
    wanted = wanted if goal.catalogue is None else math.ceil(DESCRIBED_SHARE * wanted)
    enough = math.ceil(wanted / max(1, int(targets.sum())))
    count = max(1, min(MOST_FOLDS_BY_TIME, enough, 2 * FOLD_ROWS // len(events.items)))

    def fold(number: int, seed: int, graph_threads: int, threads: int) -> TrainingExamples:
        spare = np.maximum(events.baskets - 1, 0)  # a user's first basket always stays
        first, last = np.minimum(number * held, spare), np.minimum((number + 1) * held, spare)
        is_new = as_new(
            events.width, NEW_SHARE * (goal.catalogue is not None), np.random.default_rng([seed, 2])
        )

        def known(some: Events) -> Events:
            return some.where(~is_new[some.items]) if is_new.any() else some

        graph = goal.graph(known(events.older_than(last)), edges, seed, graph_threads)
        each = last - first if goal.ordered else np.minimum(last - first, 1)
        owners = np.repeat(np.arange(len(events)), each)
        ends = last[owners] - (np.arange(len(owners)) - np.repeat(np.cumsum(each) - each, each))
        chosen = np.random.default_rng(seed).permutation(len(owners))[
            : wanted if count == 1 else None
        ]
        owners, ends = owners[chosen], ends[chosen]
        own, starts = events.of(owners), ends - 1 if goal.ordered else first[owners]
        is_target = (own.basket_ages >= own.by_entry(starts)) & (
            own.basket_ages < own.by_entry(ends)
        )
        if own.strengths is not None:
            is_target &= own.strengths > threshold
        relevant: sp.csr_array = own.where(is_target).pairs(timed=False).matrix()
        histories = _with_sessions(known(own.older_than(ends)), np.random.default_rng([seed, 1]))
        return training_examples(graph, histories, relevant, seed, threads, 1, owners)

    return [partial(fold, number, int(rng.integers(2**31))) for number in range(count)]


def _with_sessions(histories: Events, rng: np.random.Generator) -> Events:
    """Cuts some histories to their last few baskets, so that the network knows live sessions."""
    lengths = rng.integers(1, LONGEST_SESSION + 1, len(histories))
    lengths = np.where(rng.random(len(histories)) < SESSION_SHARE, lengths, histories.baskets)
    return histories.where(histories.basket_ages < histories.by_entry(lengths))
