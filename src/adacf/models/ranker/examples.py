"""The re-ranker's training examples: candidates, labelled by rows that were held out."""

from typing import NamedTuple

import numpy as np

import adacf._core as core
from adacf.evaluation.top_n import hits_of
from adacf.models.ranker.baselines import baseline_lists
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.folds import MOST_USERS, Fold
from adacf.models.ranker.network import Examples

MOST_VALIDATION_USERS = 2_000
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
    baseline_hits: dict[str, np.ndarray]  # by name: of the same users
    relevant_new: np.ndarray  # how many of the held-out items are new to each


def training_examples(features: FeatureSet, fold: Fold, threads: int) -> TrainingExamples:
    """`features` were fitted on the fold's corpus, so they know nothing of the relevant items."""
    rng, counts = np.random.default_rng(fold.seed), np.diff(fold.relevant.indptr)
    users = rng.permutation(np.flatnonzero((counts > 0) & (fold.histories.lengths > 0)))
    users = users[: int(fold.share * MOST_USERS)]
    owners = users if fold.owners is None else fold.owners[users]
    is_validation = owners % VALIDATION_EVERY == 0
    is_scored = is_validation & (np.cumsum(is_validation) <= fold.share * MOST_VALIDATION_USERS)
    # New items have first places of their own.
    first_places = FIRST_PLACES * 2 // 3 if features.new_places else FIRST_PLACES
    position = features.layout.names(features.bands).index("log_position")
    sampled, scored = _Stacks(len(users)), _Stacks(int(is_scored.sum()))
    batches = 1 + len(users) // (USERS_PER_BATCH * threads)
    for batch in np.array_split(np.arange(len(users)), batches):
        own, held = fold.histories.select(users[batch]), fold.relevant[users[batch]]
        items, table = features.candidates(features.graph.queries(own), threads=threads)
        whole = Examples(table, hits_of(items, held), np.where(items < 0, ABSENT, 0))
        is_first = table[..., position] < np.log(first_places + 0.5)
        has_hit, shown = whole.hits.any(axis=1), np.flatnonzero(is_scored[batch])
        sample = _sampled(whole, np.flatnonzero(has_hit), is_first, rng)
        sampled.append(*sample, is_validation[batch][has_hit])
        scored.append(*_picked(whole, shown, np.arange(items.shape[1])))
    *sample_arrays, is_validation = sampled.arrays()
    users, corpus = users[is_scored], fold.corpus
    own, held, repeats = fold.histories.select(users), fold.relevant[users], corpus.signals.repeats
    lists = baseline_lists(own, corpus.counts, corpus.recent, None, repeats, LENGTH)
    if repeats:
        unseen = baseline_lists(own, corpus.counts, corpus.recent, None, False, LENGTH)
        lists |= {f"new_{name}": items for name, items in unseen.items()}
    held_new = held > own.pairs(timed=False).matrix()
    return TrainingExamples(
        Examples(*sample_arrays),
        is_validation,
        Examples(*scored.arrays()),
        counts[users],
        {name: hits_of(items, held) for name, items in lists.items()},
        np.diff(held_new.indptr),
    )


class _Stacks:
    """Arrays of up to so many rows, written in place: joining batches takes the memory twice."""

    def __init__(self, most: int) -> None:
        self._most, self._size = most, 0
        self._stacks: list[np.ndarray] = []

    def append(self, *batches: np.ndarray) -> None:
        if not self._stacks:
            self._stacks = [np.empty((self._most, *b.shape[1:]), b.dtype) for b in batches]
        for stack, batch in zip(self._stacks, batches, strict=True):
            stack[self._size : self._size + len(batch)] = batch
        self._size += len(batches[0])

    def arrays(self) -> list[np.ndarray]:
        return [stack[: self._size] for stack in self._stacks]


def _picked(whole: Examples, users: np.ndarray, places: np.ndarray) -> Examples:
    """With the features in half precision."""
    _, length, width = whole.features.shape
    rows = (length * users[:, None] + places).astype(np.int32)
    halves = core.halve_rows(whole.features.reshape(-1, width), rows.ravel()).view(np.float16)
    return Examples(halves.reshape(*rows.shape, width), *(array.take(rows) for array in whole[1:]))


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
    features, hits, log_weights = _picked(whole, users, places)
    return Examples(
        features, hits, log_weights + drawn * np.log(stands_for, dtype=np.float32)[:, None]
    )


def joined(parts: list[TrainingExamples]) -> TrainingExamples:
    """It empties the list as it goes, so that only one part is ever held twice."""
    if len(parts) == 1:
        return parts.pop()
    is_validation, relevant, relevant_new = (
        np.concatenate([getattr(part, name) for part in parts])
        for name in ("is_validation", "relevant", "relevant_new")
    )
    baseline_hits = {
        name: np.concatenate([part.baseline_hits[name] for part in parts])
        for name in parts[0].baseline_hits
        if all(name in part.baseline_hits for part in parts)
    }
    sampled, validation = _Stacks(len(is_validation)), _Stacks(len(relevant))
    while parts:
        sampled.append(*parts[0].sampled)
        validation.append(*parts.pop(0).validation)
    return TrainingExamples(
        Examples(*sampled.arrays()),
        is_validation,
        Examples(*validation.arrays()),
        relevant,
        baseline_hits,
        relevant_new,
    )
