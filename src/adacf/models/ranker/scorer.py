"""A fitted RankingCF: its feature groups and its networks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import scipy.sparse as sp

from adacf.models.fitted import Arrays, Scorer
from adacf.models.lookup import History
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.network import Network, softmax
from adacf.models.ranker.queries import Queries
from adacf.models.top_n import ListRequest, ScoredItems
from adacf.models.training import TrainingData

MEANINGS = ("interactions", "counts", "ratings")  # a model file holds the place of one
USERS_PER_BATCH = 8192
MOST_PRODUCTS = 1 << 19  # items times rank; beyond this, similar items are looked for nearby
SURPLUS = 3  # nearby items for each place of a list; with fewer, all items are searched


def needs_untimed_network(corpus: Corpus) -> bool:
    """For histories that come without times, unless their order stands for those."""
    return corpus.signals.times and corpus.clock is None


@dataclass(frozen=True)
class Ranker(Scorer):
    features: FeatureSet
    networks: tuple[Network, ...]  # the last is for histories without times

    @property
    def corpus(self) -> Corpus:
        return self.features.corpus

    @property
    def rank(self) -> int:
        return self.features.graph.rank

    @property
    def users_per_batch(self) -> int:
        return USERS_PER_BATCH

    def warm_up(self) -> None:
        _ = self.features.tables, self.features.graph.inverse_norms

    def lists(self, users: np.ndarray, request: ListRequest) -> Iterator[ScoredItems]:
        histories = self.corpus.histories.select(users)
        if len(users) == 1 or len(histories.items) == 0:
            return self._lists(histories, request)
        # Alike users come in turn, so that each finds the last one's items in the cache.
        middles = histories.items.take(histories.offsets[:-1] + histories.lengths // 2, mode="clip")
        order = np.argsort(self.features.graph.communities[middles], kind="stable")
        lists = list(self._lists(histories.select(order), request))
        return (lists[place] for place in np.argsort(order))

    def list_for(self, history: History, request: ListRequest) -> ScoredItems:
        return next(self._lists(self._as_histories(history), request))

    def _as_histories(self, history: History) -> Histories:
        """In the form of the known users'. An item without a rating counts as a positive."""
        known, clock, is_timed = self.corpus.histories, self.corpus.clock, self.corpus.signals.times
        history = history if known.are_events else history.merged()
        if not is_timed:
            history = history._replace(times=None)
        if clock is not None and history.times is None:
            history = history._replace(times=clock.times(len(history.items)))
        if known.are_events:
            items, values, times = history
            assert times is not None
            users, shape = np.zeros(len(items), int), (1, known.width)
            return Histories.of_events(users, items, times, values, shape, known.standardize)
        items, values, times = history.take(np.argsort(history.items))
        return replace(
            known,
            offsets=np.array([0, len(items)]),
            items=items.astype(np.int32),
            values=None if known.values is None else values,
            times=times,
        )

    def _reranked(self, queries: Queries, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each history's candidates, best first, with the network's scores."""
        network = self.networks[-1 if queries.pairs.times is None else 0]
        return self.features.candidates(queries, network, threads)

    def _lists(self, histories: Histories, request: ListRequest) -> Iterator[ScoredItems]:
        queries = self.features.graph.queries(histories)
        items, scores = self._reranked(queries, request.threads)
        shares = softmax(np.maximum(scores, np.finfo(np.float32).min).astype(float))
        usable = (items >= 0) & request.prefers(items)
        for row, length in enumerate(queries.pairs.lengths):
            if length == 0:
                counts = self.data.item_counts
                yield request.best(counts / counts.sum(), np.empty(0, int))
            elif len(places := usable[row].nonzero()[0][: request.n]) == request.n:
                yield ScoredItems(items[row][places], shares[row][places])
            else:
                filled = items[row] >= 0
                found = ScoredItems(items[row, filled], shares[row, filled])
                yield self._completed(found, queries.one(row), request)

    def _completed(self, found: ScoredItems, queries: Queries, request: ListRequest) -> ScoredItems:
        """Where too few candidates may be listed, the other items come after them."""
        is_scored, own = request.allowed.copy(), queries.pairs.items
        is_scored[found.items] = is_scored[own] = True  # the highest score sets the scale
        among = np.flatnonzero(is_scored)
        scores = found.scores.min(initial=1) * (2 + self.features.tail_scores(queries, among)) / 4
        scores[np.searchsorted(among, found.items)] = found.scores
        is_scored[own] = self.corpus.signals.repeats
        return request.best_among(among[is_scored[among]], scores[is_scored[among]])

    def similar(self, basket: np.ndarray, request: ListRequest) -> ScoredItems:
        """Of many items, only those near the basket are searched, if enough may be listed."""
        is_scored = request.allowed.copy()
        is_large = np.count_nonzero(is_scored) * self.rank > MOST_PRODUCTS
        if is_large and self.corpus.counts[basket].all():
            is_near = self.features.is_nearby(basket)
            if np.count_nonzero(request.prefers(np.flatnonzero(is_near))) >= SURPLUS * request.n:
                is_scored &= is_near
        is_scored[basket] = False
        among = np.flatnonzero(is_scored)
        scores = sum(self.features.similarities(item, among) for item in basket)
        return request.best_among(among, np.asarray(scores / len(basket)))

    def effects(self, user: int, item: int) -> tuple[np.ndarray, np.ndarray]:
        queries = self.features.graph.queries(self.corpus.histories.select(np.array([user])))
        by_item = np.zeros(self.data.shape[1])
        by_item[queries.pairs.items] = self.features.effects(queries, item)
        effects = by_item[self.data.history(user).items]
        return effects, np.argsort(-effects, kind="stable")

    def with_items(self, vectors: sp.csr_array, threads: int) -> Self:
        data = self.data.widened(self.data.shape[1] + vectors.shape[0])
        histories = replace(self.corpus.histories, width=data.shape[1])
        features = self.features.updated(self.corpus.grown(histories, vectors, threads), 0, threads)
        return replace(self, data=data, features=features)

    def arrays(self) -> Arrays:
        networks = {
            f"{name}_{number}": array
            for number, network in enumerate(self.networks)
            for name, array in network._asdict().items()
        }
        meaning = np.array(MEANINGS.index(self.data.meaning))
        return self.features.arrays() | networks | {"meaning": meaning}

    @classmethod
    def load(cls, data: TrainingData, arrays: Arrays, config: RankerConfig) -> Self:
        data = TrainingData(data.raw, data.times, MEANINGS[int(arrays["meaning"])])
        corpus = Corpus.load(data, arrays, config)
        first = corpus.histories.select(np.arange(1))
        kinds = [first, first.pairs(timed=False)] if needs_untimed_network(corpus) else [first]
        networks = tuple(
            Network(*(arrays[f"{name}_{number}"] for name in Network._fields))
            for number in range(len(kinds))
        )
        ranker = cls(data, FeatureSet.load(corpus, arrays), networks)
        for histories in kinds:  # the kernel checks that all the shapes agree
            ranker._reranked(ranker.features.graph.queries(histories))
        return ranker
