"""The re-ranker's training examples: candidates, labelled by rows that were held out."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.evaluation.top_n import hits_of, popular_lists
from adacf.models.ranker.content_index import Catalogue, as_new
from adacf.models.ranker.features import FeatureSet, candidates, make_queries
from adacf.models.ranker.histories import Rows
from adacf.models.ranker.item_graph import Graph, build_graph
from adacf.models.ranker.network import Examples

HELD_OUT = 0.1
# With item features, some items lose all their rows, and this share of those is to be found.
NEW_SHARE, NEW_HELD_OUT = 1 / 4, 0.4
DESCRIBED_SHARE = 0.4  # of MOST_USERS: each then has more hits, and costs more
# Small data has few hits to learn from, but is cheap: it holds out several tenths in turn.
MOST_FOLDS, MOST_FOLDS_BY_TIME, FOLD_ROWS = 8, 4, 600_000
LONG_HISTORY, MOST_FOLDS_IF_LONG = 100, 3  # such users cost more, and each has several hits a fold
MOST_USERS, MOST_VALIDATION_USERS = 20_000, 2_000
VALIDATION_EVERY = 5  # one user in so many is a validation user, who chooses the rank and is scored
PLACES, FIRST_PLACES = 80, 24  # of a user's candidates: how many are kept, and how many surely
USERS_PER_BATCH = 64  # for each thread; the allocator reuses the memory of such a batch
LENGTH = 20  # the cut-off of the validation scores
ABSENT = np.float32(-1e4)  # the log weight of an empty place


class TrainingExamples(NamedTuple):
    sampled: Examples  # of the users who have a hit
    is_validation: np.ndarray  # which of those are validation users
    validation: Examples  # with all their candidates
    relevant: np.ndarray  # how many held-out items each of those has
    popular_hits: np.ndarray


# It takes the threads for its graph, and those for its candidates.
Fold = Callable[[int, int], TrainingExamples]


def folds(
    rows: Rows,
    positive: np.ndarray,
    edges: np.ndarray,
    rng: np.random.Generator,
    catalogue: Catalogue | None = None,
) -> list[Fold]:
    """With times, they hold out each user's latest tenth, and then the one before, with what came
    after it gone too."""
    most = MOST_FOLDS_IF_LONG if rows.lengths.mean() > LONG_HISTORY else MOST_FOLDS
    most = most if rows.times is None else MOST_FOLDS_BY_TIME
    share = 1 if catalogue is None else DESCRIBED_SHARE
    enough = -(
        -int(share * MOST_USERS)
        // max(1, int(np.minimum(HELD_OUT * rows.user_sums(positive), 1).sum()))
    )
    count = max(1, min(most, enough, FOLD_ROWS // len(rows.items)))
    if rows.times is None:
        shares = rng.random(len(rows.items), np.float32)
    else:
        shares = (
            rows.ages(rng) + rows.by_entry(rng.random(len(rows), np.float32))
        ) / rows.by_entry(rows.lengths)
    tenths = (shares / HELD_OUT).astype(np.int8)

    def fold(number: int, seed: int, graph_threads: int, threads: int) -> TrainingExamples:
        is_kept, is_held = (
            tenths != number if rows.times is None else tenths > number,
            tenths == number,
        )
        if catalogue is not None:
            own = np.random.default_rng([seed, 2])
            is_new = as_new(rows.width, NEW_SHARE, own)[rows.items]
            is_held = np.where(is_new, own.random(len(is_new), np.float32) < NEW_HELD_OUT, is_held)
            is_kept &= ~is_new
        kept, relevant = rows.where(is_kept), rows.where(is_held & positive).matrix()
        graph = build_graph(kept, edges, seed, graph_threads, catalogue)
        return training_examples(graph, kept, relevant, seed, threads, share / count)

    return [partial(fold, number, int(rng.integers(2**31))) for number in range(count)]


def training_examples(
    graph: Graph,
    rows: Rows,
    relevant: sp.csr_array,
    seed: int,
    threads: int,
    share: float = 1,
    owners: np.ndarray | None = None,
) -> TrainingExamples:
    """`relevant` has each user's held-out items, of which the graph knows nothing.

    Where a user has several histories, `owners` says whose each is.
    """
    rng, counts = np.random.default_rng(seed), np.diff(relevant.indptr)
    if len(graph.time_bins) == 0 and graph.dynamics is None:
        rows = rows.untimed()
    users = rng.permutation(np.flatnonzero((counts > 0) & (rows.lengths > 0)))
    users = users[: int(share * MOST_USERS)]
    is_validation = (users if owners is None else owners[users]) % VALIDATION_EVERY == 0
    validation = is_validation & (np.cumsum(is_validation) <= share * MOST_VALIDATION_USERS)
    first_places = FIRST_PLACES if graph.content is None else FIRST_PLACES * 2 // 3  # of each kind
    stacks = [_Stack(len(users)) for _ in range(4)] + [
        _Stack(int(validation.sum())) for _ in range(5)
    ]
    repeats = graph.dynamics is not None and graph.dynamics.repeats
    for batch in np.array_split(
        np.arange(len(users)), 1 + len(users) // (USERS_PER_BATCH * threads)
    ):
        own, held = rows.of(users[batch]), relevant[users[batch]]
        items, features = candidates(graph, queries := make_queries(graph, own), threads=threads)
        names = FeatureSet.of(queries.rows, graph).layout(len(graph.edges) - 1).names
        is_first = features[..., names.index("log_position")] < np.log(first_places + 0.5)
        whole = Examples(features, hits_of(items, held), np.where(items < 0, ABSENT, 0))
        useful, shown = whole.hits.any(axis=1), validation[batch]
        seen = own.of(np.where(repeats, -1, np.flatnonzero(shown))).matrix()
        popular = popular_lists(graph.counts, seen, LENGTH)
        arrays = (
            *_sampled(whole, np.flatnonzero(useful), is_first, rng),
            is_validation[batch][useful],
            *(array[shown] for array in whole),
            counts[users[batch]][shown],
            hits_of(popular, held[shown]),
        )
        for stack, array in zip(stacks, arrays, strict=True):
            stack.append(array)
    done = [stack.array for stack in stacks]
    return TrainingExamples(Examples(*done[:3]), done[3], Examples(*done[4:7]), *done[7:])


class _Stack:
    """Up to so many rows, written in place: joining batches would take the memory twice."""

    def __init__(self, most: int) -> None:
        self._most, self._room = most, np.empty(0)
        self.array = self._room

    def append(self, rows: np.ndarray) -> None:
        if (size := len(self.array)) == 0:
            self._room = np.empty((self._most, *rows.shape[1:]), rows.dtype)
        self._room[size : size + len(rows)] = rows
        self.array = self._room[: size + len(rows)]


def _sampled(
    whole: Examples, users: np.ndarray, is_first: np.ndarray, rng: np.random.Generator
) -> Examples:
    """The hits, the first places, and a sample of the rest that is weighted to stand for it."""
    hits, filled = whole.hits[users], whole.log_weights[users] == 0
    rest = ~hits & filled & ~is_first[users]
    keys = rng.random(hits.shape, np.float32) + rest + np.float32(2) * ~filled
    places = np.argpartition(keys, min(PLACES, hits.shape[1]) - 1, axis=1)[:, :PLACES]
    drawn = np.take_along_axis(rest, places, axis=1)
    stands_for = np.maximum(rest.sum(axis=1), 1) / np.maximum(drawn.sum(axis=1), 1)
    features, hits, log_weights = (array[users[:, None], places] for array in whole)
    return Examples(
        features, hits, log_weights + drawn * np.log(stands_for, dtype=np.float32)[:, None]
    )


def joined(parts: Iterable[TrainingExamples]) -> TrainingExamples:
    sampled, is_validation, validation, relevant, popular_hits = zip(*parts, strict=True)

    def examples(pieces: tuple[Examples, ...]) -> Examples:
        return (
            pieces[0]
            if len(pieces) == 1
            else Examples(*map(np.concatenate, zip(*pieces, strict=True)))
        )

    return TrainingExamples(
        examples(sampled),
        np.concatenate(is_validation),
        examples(validation),
        np.concatenate(relevant),
        np.concatenate(popular_hits),
    )
