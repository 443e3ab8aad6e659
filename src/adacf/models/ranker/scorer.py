"""A fitted RankingCF: its feature groups and its networks."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from adacf.models.fitted import Arrays, Scorer
from adacf.models.lookup import History
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.ledger import (
    NO_ENTRIES,
    Stray,
    ledger_arrays,
    ledger_from,
    returned_pairs,
    strays_from,
)
from adacf.models.ranker.network import Network, softmax
from adacf.models.ranker.opinions import NEIGHBOURS, with_opinions
from adacf.models.ranker.queries import Queries
from adacf.models.ranker.returns import returned_by, without_returns
from adacf.models.top_n import ListRequest, ScoredItems
from adacf.models.training import TrainingData

MEANINGS = ("interactions", "counts", "ratings")  # a model file holds the place of one
USERS_PER_BATCH = 8192
MOST_PRODUCTS = 1 << 19  # items times rank; beyond this, similar items are looked for nearby
SURPLUS = 3  # nearby items for each place of a list; with fewer, all items are searched
SCALE_SETTERS = 32  # the best candidates, whose linear scores set the scale of the others'
OWN_APPEAL = 0.3  # of having had an item once, beside the most that similar items can give


def needs_untimed_network(corpus: Corpus) -> bool:
    """For histories that come without times, unless their order stands for those."""
    return corpus.signals.times and corpus.clock is None


class Unsold(NamedTuple):
    """The catalogue's items that had no row at the fit. Most have long been on offer, in vain."""

    end: int = 0  # of their indices; the items after them were added as new
    share_new: float = 1.0  # how many of them are likely to be new, going by the latest launches


@dataclass(frozen=True)
class Ranker(Scorer):
    features: FeatureSet
    networks: tuple[Network, ...]  # the last is for histories without times
    half_life: float = np.inf  # of the popularity that an empty history gets
    unsold: Unsold = Unsold()  # noqa: RUF009  (it is immutable)
    ledger: np.ndarray = field(default_factory=NO_ENTRIES.copy)
    strays: tuple[Stray, ...] = ()

    @cached_property
    def returned(self) -> sp.csr_array | None:
        return returned_pairs(self.ledger, self.data) if self.corpus.signals.dislikes else None

    @property
    def has_repeats(self) -> bool:
        return self.corpus.signals.repeats

    @cached_property
    def _popularity(self) -> np.ndarray:
        counts = self.data.item_counts
        if np.isfinite(self.half_life) and self.corpus.recent is not None:
            counts = self.corpus.recent.counts(self.half_life)
        return counts / counts.sum()

    @cached_property
    def _priors(self) -> np.ndarray | None:
        """By item: a factor on its score. None if all are 1."""
        if self.unsold.share_new == 1:
            return None
        counts = self.data.item_counts
        is_unsold = (counts == 0) & (np.arange(len(counts)) < self.unsold.end)
        return np.where(is_unsold, self.unsold.share_new, 1)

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
        _ = self.features.tables, self.features.graph.inverse_norms, self._popularity, self.returned

    def lists(self, users: np.ndarray, request: ListRequest) -> Iterator[ScoredItems]:
        if len(users) == 1:
            return self._lists_of_known(users, request)
        # Alike users come in turn, so that each finds the last one's items in the cache.
        known = self.corpus.histories
        middles = known.items.take(known.offsets[users] + known.lengths[users] // 2, mode="clip")
        order = np.argsort(self.features.graph.communities[middles], kind="stable")
        lists = list(self._lists_of_known(users[order], request))
        return (lists[place] for place in np.argsort(order))

    def _lists_of_known(self, users: np.ndarray, request: ListRequest) -> Iterator[ScoredItems]:
        returned = self.returned
        if returned is not None:
            returned = returned_by(returned, users)
        return self._lists(self.corpus.histories.select(users), returned, request)

    def lists_for(self, histories: list[History], request: ListRequest) -> Iterator[ScoredItems]:
        returned = None
        if self.corpus.signals.dislikes and self.data.meaning == "counts":
            histories, returned = without_returns(histories, self.data.shape[1])
        return self._lists(
            Histories.joined([*map(self._as_histories, histories)]), returned, request
        )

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

    def _reranked(
        self, queries: Queries, new_only: bool, threads: int = 1
    ) -> tuple[np.ndarray, np.ndarray]:
        """Each history's candidates, best first, with their shares."""
        network = self.networks[-1 if queries.pairs.times is None else 0]
        items, scores = self.features.candidates(queries, network, threads, new_only)
        return items, softmax(np.maximum(scores, np.finfo(np.float32).min).astype(float))

    def _lists(
        self, histories: Histories, returned: sp.csr_array | None, request: ListRequest
    ) -> Iterator[ScoredItems]:
        histories, opinions = with_opinions(histories, returned, self.data, self.corpus.signals)
        queries = self.features.graph.queries(histories)
        new_only = self.has_repeats and not request.include_seen
        items, shares = self._reranked(queries, new_only, request.threads)
        nearest = cache(self._nearest)
        for row, length in enumerate(queries.pairs.lengths):
            own, factors = request, self._priors
            if row in opinions:
                own = request.without(opinions[row].rejected)
                if len(opinions[row].items):
                    pulled = opinions[row].factors(nearest, histories.width)
                    factors = pulled if factors is None else pulled * factors
            if length == 0:
                scores = self._popularity if factors is None else self._popularity * factors
                yield own.best(scores, np.empty(0, int))
                continue
            filled = items[row] >= 0
            found = ScoredItems(items[row][filled], shares[row][filled])
            found = found if factors is None else found.scaled(factors)
            if len(places := own.prefers(found.items).nonzero()[0][: own.n]) == own.n:
                yield found.take(places)
            else:
                yield self._completed(found, queries.one(row), own, factors)

    def _nearest(self, item: int) -> np.ndarray:
        counts, basket = self.data.item_counts, np.array([item])
        is_large = len(counts) * self.rank > MOST_PRODUCTS
        among = self.features.is_nearby(basket) if is_large else np.ones(len(counts), bool)
        found = self.similar(basket, ListRequest(NEIGHBOURS, among, counts, 0, 1))
        return found.items[found.scores > 0]

    def _completed(
        self, found: ScoredItems, queries: Queries, request: ListRequest, factors: np.ndarray | None
    ) -> ScoredItems:
        """Where too few candidates may be listed, the other items come after them."""
        is_scored, own = request.allowed.copy(), queries.pairs.items
        is_scored[found.items[:SCALE_SETTERS]] = is_scored[own] = True
        among, places = np.flatnonzero(is_scored), np.empty(len(is_scored), np.int32)
        places[among] = np.arange(len(among))
        scores = found.scores.min(initial=1) * (2 + self.features.tail_scores(queries, among)) / 4
        if factors is not None:
            scores *= factors[among]
        scored = found.take(is_scored[found.items])
        scores[places[scored.items]] = scored.scores
        is_scored[own] = request.include_seen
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

    def effects(self, asked: int | History, item: int) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(asked, History):
            history, histories = asked, self._as_histories(asked)
        else:
            history, histories = (
                self.data.history(asked),
                self.corpus.histories.select(np.array([asked])),
            )
        queries, by_item = self.features.graph.queries(histories), np.zeros(self.data.shape[1])
        by_item[queries.pairs.items] = self.features.effects(queries, item)
        effects = by_item[history.items]
        return effects, np.argsort(-effects, kind="stable")

    def appeal(self, item: int, threads: int) -> np.ndarray:
        """A sum over the history, so that it grows with how much a user has of anything.

        The network's shares say nothing of that. With it, they were no better, and far slower.
        """
        likeness = self.features.similarities(item, np.arange(self.data.shape[1])).clip(0) ** 2
        likeness[item] = 0
        pairs, events = self.corpus.pairs, self.corpus.histories
        votes = likeness[pairs.items]
        if self.corpus.signals.taste and pairs.strengths is not None:
            votes *= 1 + pairs.strengths.clip(-1.5, 1)
        appeal = pairs.user_sums(votes)
        appeal = appeal / (np.abs(appeal).max() or 1)
        return appeal + OWN_APPEAL * np.log2(1 + events.user_sums(events.items == item))

    def item_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        return self.features.item_vectors(items)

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
        arrays = {
            "meaning": np.array(MEANINGS.index(self.data.meaning)),
            "fading": np.array(1 / self.half_life),
            "unsold": np.array(self.unsold, float),
        }
        return self.features.arrays() | networks | arrays | ledger_arrays(self.ledger, self.strays)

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
        fading, (end, share_new) = float(arrays["fading"]), arrays["unsold"].tolist()
        if fading < 0 or share_new <= 0:
            raise ValueError("the popularity does not match the ratings")
        ranker = cls(
            data,
            FeatureSet.load(corpus, arrays),
            networks,
            1 / fading if fading else np.inf,
            Unsold(int(end), share_new),
            ledger_from(arrays, data.shape),
            strays_from(arrays),
        )
        for histories in kinds:  # the kernel checks that all the shapes agree
            ranker._reranked(ranker.features.graph.queries(histories), new_only=False)
        return ranker
