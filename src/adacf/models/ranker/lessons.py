"""Holding rows out, and turning them into shortlists with hits for the network to learn from."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.evaluation._top_n import hits_of, popular_lists
from adacf.models.ranker.graph import Graph, build_graph
from adacf.models.ranker.network import Examples
from adacf.models.ranker.rows import Rows
from adacf.models.ranker.signals import describe, shortlists

HELD_OUT = 0.1
# Small data has few hits to learn from, but is cheap: it holds out several tenths in turn.
MOST_FOLDS, MOST_FOLDS_BY_TIME, FOLD_ROWS = 8, 4, 600_000
MOST_LISTS, MOST_JUDGED = 20_000, 2_000
JUDGED_EVERY = 5  # one user in so many is kept apart, to choose the rank and be scored
PLACES, FIRST_PLACES = 80, 24  # of a shortlist: how many are learned from, and surely so
USERS_PER_BATCH = 512
LENGTH = 20  # of the lists that are judged
ABSENT = np.float32(-1e4)  # the log weight of an empty place


class Lesson(NamedTuple):
    sampled: Examples  # of the lists that have a hit
    apart: np.ndarray  # which of those are of judged users
    judged: Examples  # whole lists
    wanted: np.ndarray  # how many held-out items each of those has
    popular_hits: np.ndarray


def folds(
    rows: Rows, liked: np.ndarray, edges: np.ndarray, rng: np.random.Generator
) -> list[Callable[[int, int], Lesson]]:
    """Each takes the threads for its graph, and those for its shortlists. With times, they hold out
    each user's latest tenth, and then the one before, with what came after it gone too."""
    most = MOST_FOLDS if rows.times is None else MOST_FOLDS_BY_TIME
    enough = -(-MOST_LISTS // max(1, int(np.minimum(HELD_OUT * rows.user_sums(liked), 1).sum())))
    count = max(1, min(most, enough, FOLD_ROWS // len(rows.items)))
    if rows.times is None:
        shares = rng.random(len(rows.items), np.float32)
    else:
        shares = (
            rows.ages(rng) + rows.by_entry(rng.random(len(rows), np.float32))
        ) / rows.by_entry(rows.lengths)
    tenths = (shares / HELD_OUT).astype(np.int8)

    def fold(number: int, seed: int, graph_threads: int, threads: int) -> Lesson:
        kept = rows.where(tenths != number if rows.times is None else tenths > number)
        wanted = rows.where((tenths == number) & liked).matrix()
        graph = build_graph(kept, edges, seed, graph_threads)
        return lesson(graph, kept, wanted, seed, threads, 1 / count)

    return [partial(fold, number, int(rng.integers(2**31))) for number in range(count)]


def lesson(
    graph: Graph, rows: Rows, wanted: sp.csr_array, seed: int, threads: int, share: float = 1
) -> Lesson:
    """`wanted` has each user's held-out items, of which the graph knows nothing."""
    rng, counts = np.random.default_rng(seed), np.diff(wanted.indptr)
    if len(graph.era_starts) == 0:
        rows = rows.untimed()
    users = rng.permutation(np.flatnonzero((counts > 0) & (rows.lengths > 0)))
    users = users[: int(share * MOST_LISTS)]
    apart = users % JUDGED_EVERY == 0
    judged, parts = apart & (np.cumsum(apart) <= share * MOST_JUDGED), []
    for batch in np.array_split(np.arange(len(users)), 1 + len(users) // USERS_PER_BATCH):
        own, held = rows.of(users[batch]), wanted[users[batch]]
        items, signals = shortlists(graph, describe(graph, own), threads=threads)
        whole = Examples(signals, hits_of(items, held), np.where(items < 0, ABSENT, 0))
        useful, shown = whole.hits.any(axis=1), judged[batch]
        popular = popular_lists(graph.counts, own.matrix()[shown], LENGTH)
        parts.append(
            Lesson(
                _sampled(whole, np.flatnonzero(useful), rng),
                apart[batch][useful],
                Examples(*(array[shown] for array in whole)),
                counts[users[batch]][shown],
                hits_of(popular, held[shown]),
            )
        )
    return joined(parts)


def _sampled(whole: Examples, lists: np.ndarray, rng: np.random.Generator) -> Examples:
    """The hits, the first places, and a sample of the rest that is weighted to stand for it."""
    hits, filled = whole.hits[lists], whole.log_weights[lists] == 0
    rest = ~hits & filled & (np.arange(hits.shape[1]) >= FIRST_PLACES)
    places = np.argsort(rng.random(hits.shape) + rest + 2 * ~filled, axis=1)[:, :PLACES]
    drawn = np.take_along_axis(rest, places, axis=1)
    stands_for = np.maximum(rest.sum(axis=1), 1) / np.maximum(drawn.sum(axis=1), 1)
    signals, hits, log_weights = (array[lists[:, None], places] for array in whole)
    return Examples(
        signals, hits, log_weights + drawn * np.log(stands_for, dtype=np.float32)[:, None]
    )


def joined(lessons: Iterable[Lesson]) -> Lesson:
    sampled, apart, judged, wanted, popular_hits = zip(*lessons, strict=True)

    def examples(parts: tuple[Examples, ...]) -> Examples:
        return Examples(*map(np.concatenate, zip(*parts, strict=True)))

    return Lesson(
        examples(sampled),
        np.concatenate(apart),
        examples(judged),
        np.concatenate(wanted),
        np.concatenate(popular_hits),
    )
