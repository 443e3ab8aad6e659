"""Holding rows out, so that the re-ranker has something to learn from and to be validated on.

A tenth of the rows is held out, with times each user's latest, and the graph is built without them.
Small data gives too few examples, so several folds are held out in turn. For the next item, each
held-out basket is a target with all before it as its history. A log of sessions holds out whole
sessions instead, and each of their prefixes is an example. Some histories are cut short, so that
the network knows live sessions. With item features, all rows of some items are hidden, so that it
learns where a new item belongs among known ones.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.histories import Histories

HELD_OUT = 0.1
MOST_USERS = 20_000  # histories among the examples, over all folds
# Small data has few hits to learn from, but is cheap: it holds out several tenths in turn.
MOST_FOLDS, MOST_FOLDS_BY_TIME, FOLD_ROWS = 8, 4, 600_000
LONG_HISTORY, MOST_FOLDS_IF_LONG = 100, 3  # such users cost more, and each has several hits a fold

# With content, some items lose all their rows in a fold, so that the re-ranker learns to place new
# ones. Each history then has more hits and costs more, so a share of the usual number will do.
NEW_ITEMS_OF_PAIRS, USERS_WITH_CONTENT_OF_PAIRS = 1 / 4, 0.4
NEW_ITEMS_OF_EVENTS, USERS_WITH_CONTENT_OF_EVENTS = 1 / 16, 0.8
NEW_HELD_OUT = 0.4  # of such an item's pairs: the share that is to be found

MOST_TARGETS = 8  # baskets of a user, in one fold
# Of all the examples' histories, so that long ones give fewer. Each counts up to the core's window.
MOST_ENTRIES, ENTRIES_PER_EVENT, WINDOW = 700_000, 4, 64
USERS_WITH_RATINGS = 0.5  # each costs twice as much, for its further features
SESSION_SHARE, LONGEST_SESSION = 0.08, 8
CLICKS_PER_BASKET, BASKETS_PER_SESSION = 1.1, 10  # at most, in the mean, in a log of sessions
MOST_PREFIXES = 30  # of one session


class Fold(NamedTuple):
    corpus: Corpus  # without the held-out rows
    histories: Histories
    relevant: sp.csr_array  # by history: the held-out items that it should find
    seed: int
    share: float = 1  # of MOST_USERS
    owners: np.ndarray | None = None  # by history: whose it is, where a user has several


def plan_folds(
    corpus: Corpus, threshold: float, rng: np.random.Generator
) -> list[Callable[[], Fold]]:
    """Each is made when it is called. A held-out value is relevant if it is above the threshold."""
    plan = _latest_baskets if corpus.histories.are_events else _tenths_of_pairs
    fold, count = plan(corpus, threshold, rng)
    return [partial(fold, number, int(rng.integers(2**31))) for number in range(count)]


_Plan = tuple[
    Callable[[int, int], Fold], int
]  # a fold from its number and seed; how many there are


def _tenths_of_pairs(corpus: Corpus, threshold: float, rng: np.random.Generator) -> _Plan:
    """With times, each user's latest tenth, and then the one before, with all after it gone too."""
    pairs, is_timed = corpus.pairs, corpus.signals.times
    is_positive = _is_positive(pairs, threshold)
    most = MOST_FOLDS_IF_LONG if pairs.lengths.mean() > LONG_HISTORY else MOST_FOLDS
    share = USERS_WITH_CONTENT_OF_PAIRS if corpus.signals.content else 1
    users_with_a_hit = int(np.minimum(HELD_OUT * pairs.user_sums(is_positive), 1).sum())
    enough = math.ceil(int(share * MOST_USERS) / max(1, users_with_a_hit))
    affordable = FOLD_ROWS // len(pairs.items)
    count = max(1, min(MOST_FOLDS_BY_TIME if is_timed else most, enough, affordable))
    if is_timed:
        ages = pairs.ages(rng) + pairs.by_entry(rng.random(len(pairs), np.float32))
        places = ages / pairs.by_entry(pairs.lengths)
    else:
        places = rng.random(len(pairs.items), np.float32)
    tenths = (places / HELD_OUT).astype(np.int8)

    def fold(number: int, seed: int) -> Fold:
        is_held = tenths == number
        is_kept = tenths > number if is_timed else ~is_held
        if corpus.signals.content:
            own = np.random.default_rng([seed, 2])
            is_new = (own.random(pairs.width) < NEW_ITEMS_OF_PAIRS)[pairs.items]
            is_held = np.where(is_new, own.random(len(is_new), np.float32) < NEW_HELD_OUT, is_held)
            is_kept &= ~is_new
        kept, relevant = pairs.where(is_kept), pairs.where(is_held & is_positive).matrix()
        return Fold(corpus.part(kept), kept, relevant, seed, share / count)

    return fold, count


def _latest_baskets(corpus: Corpus, threshold: float, rng: np.random.Generator) -> _Plan:
    """A tenth of every user's baskets, and at least one, from the end.

    For the next basket, each of those is a target, and its history is all that came before it.
    Sessions are asked about while they last, so there each fold holds out whole ones instead.
    """
    events, by_order = corpus.histories, corpus.signals.order
    has_target = events.baskets > 1
    eligible = max(1, int(np.count_nonzero(has_target)))
    most = min(MOST_TARGETS, math.ceil(MOST_USERS / eligible)) if by_order else np.inf
    held = np.clip(np.round(HELD_OUT * events.baskets), 1, most).astype(np.int64)
    targets = np.where(has_target, held if by_order else 1, 0)
    usual_length = float(np.average(np.minimum(events.lengths, WINDOW), weights=targets + 1e-9))
    spare = np.maximum(events.baskets - 1, 0)  # a user's first basket always stays
    entries = min(MOST_ENTRIES, ENTRIES_PER_EVENT * len(events.items))
    wanted = min(MOST_USERS, int(entries / usual_length))
    if corpus.signals.taste:
        wanted = math.ceil(USERS_WITH_RATINGS * wanted)
    if corpus.signals.content:
        wanted = math.ceil(USERS_WITH_CONTENT_OF_EVENTS * wanted)
    prefixes, turns = np.minimum(spare, MOST_PREFIXES), None
    if _are_sessions(corpus):
        turns = rng.random(len(events)) // min(HELD_OUT, 1.1 * wanted / max(1, prefixes.sum()))
        targets = np.where(turns == 0, prefixes, 0)
    enough = math.ceil(wanted / max(1, int(targets.sum())))
    count = max(1, min(MOST_FOLDS_BY_TIME, enough, 2 * FOLD_ROWS // len(events.items)))

    def fold(number: int, seed: int) -> Fold:
        def without_new_items(some: Histories) -> Histories:
            if not corpus.signals.content:
                return some
            is_new = np.random.default_rng([seed, 2]).random(events.width) < NEW_ITEMS_OF_EVENTS
            return some.where(~is_new[some.items])

        first, last = np.minimum(number * held, spare), np.minimum((number + 1) * held, spare)
        if turns is not None:
            first, last = np.zeros_like(spare), np.where(turns == number, prefixes, 0)
        each = last - first if by_order else np.minimum(last - first, 1)
        owners = np.repeat(np.arange(len(events)), each)
        ends = last[owners] - (np.arange(len(owners)) - np.repeat(np.cumsum(each) - each, each))
        chosen = np.random.default_rng(seed).permutation(len(owners))
        chosen = chosen[:wanted] if count == 1 else chosen
        owners, ends = owners[chosen], ends[chosen]
        own, starts = events.select(owners), ends - 1 if by_order else first[owners]
        is_held = (own.basket_ages >= own.by_entry(starts)) & (own.basket_ages < own.by_entry(ends))
        relevant = own.where(is_held & _is_positive(own, threshold)).pairs(timed=False).matrix()
        histories = without_new_items(own.older_than(ends))
        histories = _with_sessions(histories, np.random.default_rng([seed, 1]))
        kept = without_new_items(events.older_than(last))
        return Fold(corpus.part(kept), histories, relevant, seed, 1 / count, owners)

    return fold, count


def _are_sessions(corpus: Corpus) -> bool:
    """Short runs of single clicks, which often return to an item."""
    events, baskets = corpus.histories, corpus.histories.baskets.sum()
    is_short = len(events.items) / CLICKS_PER_BASKET <= baskets <= BASKETS_PER_SESSION * len(events)
    return bool(corpus.signals.order and corpus.signals.repeats and is_short)


def _is_positive(histories: Histories, threshold: float) -> np.ndarray:
    if histories.values is None:
        return np.ones(len(histories.items), bool)
    return histories.values > threshold


def _with_sessions(histories: Histories, rng: np.random.Generator) -> Histories:
    """Cuts some histories to their last few baskets, so that the network knows live sessions."""
    lengths = rng.integers(1, LONGEST_SESSION + 1, len(histories))
    lengths = np.where(rng.random(len(histories)) < SESSION_SHARE, lengths, histories.baskets)
    return histories.where(histories.basket_ages < histories.by_entry(lengths))
