"""`RankingCF`. docs/ranking-cf.md explains the method."""

import warnings
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.evaluation.top_n import relevance_threshold
from adacf.io._options import option
from adacf.models.base import OnStep, Recommender
from adacf.models.item_features.encoder import Encoder
from adacf.models.lookup import EventHistory, History
from adacf.models.ranker._dynamics import Dynamics
from adacf.models.ranker._without_network import effects, rough_scores, similar
from adacf.models.ranker.content_index import Catalogue, Content
from adacf.models.ranker.events import Clock, Events, events_of
from adacf.models.ranker.features import Queries, candidates, make_queries
from adacf.models.ranker.folds import Goal
from adacf.models.ranker.histories import Rows, Strength
from adacf.models.ranker.item_graph import Graph
from adacf.models.ranker.network import Network, softmax
from adacf.models.ranker.network_trainer import ABLATED
from adacf.models.ranker.term_model import TermModel
from adacf.models.ranker.trainer import Fitted, Fitter
from adacf.models.ranker.updates import new_events, refreshed, with_events, with_pairs
from adacf.models.top_n import ListRequest, ScoredItems
from adacf.models.training import TrainingData
from adacf.native.threads import thread_count
from adacf.ratings.ids import appended, positions
from adacf.ratings.table import Ratings

PARTS = ("bands", "network", "learning", "ratings", "times", *ABLATED)
MEANINGS = ("interactions", "counts", "ratings")
EVENT_ARRAYS = ("event_offsets", "event_items", "event_times", "event_values")
USERS_PER_BATCH = 8192


class RankingCF(Recommender):
    """Top-N recommendations from interactions, counts or ratings, with nothing to tune.

    It has two stages. Item-kNN generates 256 candidates for each user, and a small neural network
    re-ranks them, by features from the neighbours and from the spectral bands of an SVD. Its rank
    and weights are chosen on held-out rows. A score is the item's softmax probability among the
    candidates. Recommendations depend on the history alone, and an empty one gets the most popular
    items. A seed gives the same model on any number of threads.

    Parameters
    ----------
    seed : int or None
    threads : int, or None for every core
    without : "bands", "network", "learning", "ratings" or "times"
        Leave that part out. For ablations; with `horizon` or `include_seen`, also "order",
        "transitions", "context" or "repeats".
    horizon : None or "next"
        "next" aims at each user's very next item or basket, from the order of the events. It needs
        times. `uses_order_` says whether validation found the order of any use.
    include_seen : bool
        Recommend a user's own items too, as far as the data shows that items are had again.

    Examples
    --------
    >>> clicks = pd.DataFrame({"user": [1, 1, 2, 2, 3, 4], "item": list("xyxyzx")})
    >>> RankingCF().fit(clicks).recommend(4)["item"].tolist()
    ['y', 'z']
    """

    kind = "ranking"
    scores = ("ndcg", "recall", "popular_ndcg", "popular_recall")
    min_ratings = 1
    takes_item_features = True
    _graph: Graph
    _clock: Clock | None = None  # with `horizon` or `include_seen`
    _catalogue: Catalogue | None = None
    _is_content_useful = False

    def __init__(
        self,
        seed: int | None = 0,
        threads: int | None = 1,
        without: str | None = None,
        *,
        horizon: str | None = None,
        include_seen: bool = False,
    ) -> None:
        super().__init__(seed, threads)
        if without not in (None, *PARTS):
            raise ValueError(f"without must be one of {', '.join(PARTS)}, not {without!r}")
        if horizon not in (None, "next"):
            raise ValueError(f"horizon must be 'next' or None, not {horizon!r}")
        if not isinstance(include_seen, bool | np.bool_):
            raise ValueError(f"include_seen must be True or False, not {include_seen!r}")
        self.without, self.horizon, self.include_seen = without, horizon, bool(include_seen)

    @property
    def uses_order_(self) -> bool:
        _ = self.data
        return self._graph.dynamics is not None and self._graph.dynamics.ordered

    @property
    def uses_item_features_(self) -> bool:
        """False if they say nothing of what users choose. They then only describe new items."""
        _ = self.data
        return self._graph.content is not None

    def partial_fit(self, rows: Any) -> Self:
        """Take in new users, items and interactions without a refit, and return the model.

        The rows join the histories, and items that are new or have grown by a quarter get new
        neighbours. The re-ranker and the SVD stay, so refit now and then: see docs/serving.md.
        After an error the model is as it was. A call on another thread sees either the old model or
        the new one. A model that is not fitted yet is fitted to the rows.

        Parameters
        ----------
        rows : as `train` in `fit`
            A pair's new rating replaces its old one, and counts add up. Rows without times are the
            latest, in their order.
        """
        given = Ratings.coerce(rows)
        with self._updated() as model:
            if model._data is None:
                model.fit(given)
            elif len(given.events):
                model._take_in(given.events.compact())
        return self

    def _take_in(self, rows: Ratings) -> None:
        known, threads = len(self.item_ids_), thread_count(self.threads)
        self.user_ids_, self.item_ids_ = (
            appended(old, ids[positions(old, ids) < 0])
            for old, ids in ((self.user_ids_, rows.user_ids), (self.item_ids_, rows.item_ids))
        )
        users, items = self.index_pairs(rows)
        rows = replace(
            rows, users=users, items=items, user_ids=self.user_ids_, item_ids=self.item_ids_
        )
        events = new_events(rows, self.data, self._histories, self._clock)
        self._use_data(with_pairs(self.data, events))
        graph = self._graph.widened(added := len(self.item_ids_) - known)
        if (dynamics := graph.dynamics) is not None:
            merged = with_events(dynamics.events, events, self._strength)
            graph = replace(graph, dynamics=replace(dynamics, events=merged, threads=threads))
        blank = None if self._catalogue is None else (added, self._catalogue.rows.shape[1])
        self._use_graph(
            refreshed(graph, self._rows, self.seed, threads),
            sp.csr_array(blank or (0, 0), dtype=np.float32),
        )

    def _weighed(self, encoder: Encoder, blocks: list[sp.csr_array], ratings: Ratings) -> Encoder:
        weighed = encoder.weighed(blocks, ratings.to_matrix(), self.seed)
        if weighed is None:
            message = "one user's items are no more alike in their features than any others"
            warnings.warn(f"{message}, so new items will rank last", stacklevel=4)
        self._is_content_useful = weighed is not None
        return weighed or encoder

    def _add_items(self, rows: sp.csr_array) -> None:
        self._use_data(self.data)
        self._use_graph(self._graph.widened(rows.shape[0]), rows)

    def _use_graph(self, graph: Graph, descriptions: sp.csr_array) -> None:
        """`descriptions` are those of the items that it has gained."""
        if self._catalogue is not None and descriptions.shape[0]:
            threads = thread_count(self.threads)
            self._catalogue = self._catalogue.extended(descriptions, graph.counts > 0, threads)
        if self._catalogue is not None and graph.content is not None:
            graph = graph.described(self._catalogue, graph.content.learned)
        self._graph = graph

    def _learn(self, ratings: Ratings, validation: Ratings | None, on_step: OnStep) -> None:
        if self.horizon and (ratings.times is None or self.without == "times"):
            raise ValueError(
                "the horizon 'next' needs times, which a random split drops; name their column "
                f"with {option('time')}, or read lines that are in order with --layout sequences"
            )
        self._clock = None
        fitted = (
            self._fit_events(ratings, validation) if self.horizon or self.include_seen else None
        )
        if fitted is None:
            self._use_ratings(ratings)
            fitted = self._fitter(validation).on_pairs(
                self._rows, self.data.raw.data, len(self._kinds) > 1
            )
        self._graph, self._networks = fitted.graph, fitted.networks
        self.rank_, self.curve_ = self._graph.rank, pd.DataFrame(fitted.curve)
        self.validation_ = fitted.validation
        for row in fitted.curve:
            on_step(row)

    def _fit_events(self, ratings: Ratings, validation: Ratings | None) -> Fitted | None:
        # A lower index wins a tie, and in some published files the ids give away what comes next.
        rng = np.random.default_rng(self.seed)
        self._use_ratings(ratings, order := rng.permutation(ratings.shape[1]))
        timed = self.data.times is not None
        events = events_of(ratings, np.argsort(order), self._strength, None if timed else rng)
        if self.include_seen and len(events.repeats[0]) == 0:
            message = "no user has had an item twice in the training data, so seen items rank low"
            warnings.warn(message, stacklevel=4)
        self._clock = Clock.of(events)
        goal = Goal(
            self.horizon is not None,
            self.include_seen,
            timed,
            self._clock.gap,
            self._useful_catalogue,
        )
        return self._fitter(validation).on_events(events, goal)

    @property
    def _useful_catalogue(self) -> Catalogue | None:
        return self._catalogue if self._is_content_useful else None

    def _fitter(self, validation: Ratings | None) -> Fitter:
        threshold = relevance_threshold(self.data.raw.data, self.data.meaning)
        relevant = None if validation is None else self._relevant(validation, threshold)
        return Fitter(
            self.seed,
            thread_count(self.threads),
            self.without,
            threshold,
            relevant,
            self._useful_catalogue,
        )

    def _relevant(self, validation: Ratings, threshold: float) -> sp.csr_array:
        if self.horizon and (events := validation.events).times is not None:
            firsts = pd.Series(events.times).groupby(events.users).transform("min").to_numpy()
            validation = events.take(events.times == firsts).merged()
        users, items = self.index_pairs(validation)
        if not self.include_seen:
            self.data.warn_of_overlap(users, items, "validation")
        kept = (
            (users >= 0)
            & (items >= 0)
            & ((validation.values > threshold) | (validation.kind != "ratings"))
        )
        return sp.csr_array(
            (np.ones(kept.sum(), bool), (users[kept], items[kept])), self.data.shape
        )

    def _use_ratings(self, ratings: Ratings, order: np.ndarray | None = None) -> None:
        """With the items in this order."""
        if order is not None:
            numbers = np.argsort(order).astype(np.int32)
            ratings = replace(
                ratings, items=numbers[ratings.items], item_ids=ratings.item_ids[order]
            )
        self.item_ids_, self._catalogue = ratings.item_ids, None
        if (rows := self._described) is not None:
            self._catalogue = Catalogue.of(
                rows if order is None else rows[order], thread_count(self.threads)
            )
        self._use_data(TrainingData.of(ratings, times=self.without != "times"))

    def _use_data(self, data: TrainingData) -> None:
        self._data, raw = data, data.raw
        is_valued = data.meaning != "interactions" and self.without != "ratings"
        self._strength = Strength.of(raw.data, data.meaning == "counts") if is_valued else None
        strengths = None if self._strength is None else self._strength(raw.data)
        items = raw.indices.astype(np.int32, copy=False)
        self._rows = Rows(raw.indptr.astype(np.int64), items, raw.shape[1], strengths, data.times)

    @property
    def _kinds(self) -> list[Rows]:
        """A history without times needs a network of its own, unless its order stands for them."""
        is_twofold = self._rows.times is not None and self._clock is None
        return [self._rows, self._rows.untimed()] if is_twofold else [self._rows]

    @property
    def _histories(self) -> Rows:
        return self._rows if self._graph.dynamics is None else self._graph.dynamics.events

    def _history_of(self, user: int) -> History:
        history = self.data.history(user)
        if self._graph.dynamics is None:
            return history
        own = self._graph.dynamics.events.of(np.array([user]))
        values = np.ones(len(own.items)) if own.strengths is None else own.strengths
        return EventHistory.of(history, History(own.items[::-1], values[::-1], own.clock[::-1]))

    def _queries(self, history: History) -> Queries:
        """An item without a rating counts as a positive."""
        if self._graph.dynamics is not None:
            history = history.events if isinstance(history, EventHistory) else history
        items, values, times = history
        if self._clock is not None and (times is None or self._rows.times is None):
            times = self._clock.times(len(items))
        if self._graph.dynamics is not None and times is not None:
            users, shape = np.zeros(len(items), int), (1, self._rows.width)
            return make_queries(
                self._graph, Events.sorted(users, items, times, values, shape, self._strength)
            )
        order = np.argsort(items)  # as a known user's are, so that sums round alike
        strengths = None if self._strength is None else self._strength(values[order])
        times = None if times is None or self._rows.times is None else times[order]
        rows = Rows(
            np.array([0, len(order)]),
            items[order].astype(np.int32),
            self._rows.width,
            strengths,
            times,
        )
        return make_queries(self._graph, rows)

    def _reranked(self, queries: Queries, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each user's candidates, best first, with the network's scores."""
        network = self._networks[-1 if queries.rows.times is None else 0]
        return candidates(self._graph, queries, network, threads)

    def _batch_size(self) -> int:
        return USERS_PER_BATCH

    def _lists(self, users: np.ndarray, choice: ListRequest) -> Iterator[ScoredItems]:
        rows = self._histories.of(users)
        if len(users) == 1 or len(rows.items) == 0:
            return self._listed(make_queries(self._graph, rows), choice)
        # Alike users come in turn, so that each finds the last one's items in the cache.
        middles = rows.items.take(rows.offsets[:-1] + rows.lengths // 2, mode="clip")
        order = np.argsort(self._graph.communities[middles], kind="stable")
        lists = [*self._listed(make_queries(self._graph, rows.of(order)), choice)]
        return (lists[place] for place in np.argsort(order))

    def _list_for(self, history: History, choice: ListRequest) -> ScoredItems:
        return next(self._listed(self._queries(history), choice))

    def _listed(self, queries: Queries, choice: ListRequest) -> Iterator[ScoredItems]:
        threads = 1 if len(queries.rows) == 1 else thread_count(self.threads)
        items, scores = self._reranked(queries, threads)
        shares, usable = _shares(scores), (items >= 0) & choice.prefers(items)
        for row, length in enumerate(queries.rows.lengths):
            if length == 0:
                counts = self.data.item_counts
                yield choice.among(counts / counts.sum(), np.empty(0, int))
            elif len(places := usable[row].nonzero()[0][: choice.n]) == choice.n:
                yield ScoredItems(items[row][places], shares[row][places])
            else:
                filled = items[row] >= 0
                found = ScoredItems(items[row, filled], shares[row, filled])
                yield self._completed(found, queries.one(row), choice)

    def _completed(
        self, candidates: ScoredItems, queries: Queries, choice: ListRequest
    ) -> ScoredItems:
        """Where too few candidates may be listed, the other items come after them."""
        is_scored, own = choice.allowed | self._graph.exhaustive, queries.rows.items
        is_scored[candidates.items] = is_scored[own] = True  # the highest score sets the scale
        among = np.flatnonzero(is_scored)
        rough = rough_scores(self._graph, self._catalogue, queries, among)
        scores = candidates.scores.min(initial=1) * (2 + rough) / 4
        scores[np.searchsorted(among, candidates.items)] = candidates.scores
        is_scored[own] = self.include_seen
        return choice.best_among(among[is_scored[among]], scores[is_scored[among]])

    def _similar(self, basket: np.ndarray, choice: ListRequest) -> ScoredItems:
        return similar(self._graph, self._catalogue, basket, choice)

    def _warm_up(self) -> None:
        super()._warm_up()
        _ = self._graph.native, self._graph.inverse_norms

    def _reasons(self, history: History, item: int) -> tuple[np.ndarray, np.ndarray]:
        found = effects(self._graph, self._catalogue, self._queries(history), item)
        return found, np.argsort(-found, kind="stable")

    def _arrays(self) -> dict[str, np.ndarray]:
        networks = {
            f"{name}_{number}": array
            for number, network in enumerate(self._networks)
            for name, array in network._asdict().items()
        }
        meaning = np.array(MEANINGS.index(self.data.meaning))
        arrays = self._graph.arrays() | networks | {"meaning": meaning}
        if self._catalogue is not None:
            arrays |= self._catalogue.arrays()
        if self._graph.content is not None:
            arrays |= self._graph.content.learned._asdict()
        if self._clock is not None:
            arrays["clock"] = np.array(self._clock, float)
        if self._graph.dynamics is not None:
            events = self._graph.dynamics.events
            values = np.empty(0) if events.strengths is None else events.strengths
            arrays |= dict(
                zip(EVENT_ARRAYS, (events.offsets, events.items, events.clock, values), strict=True)
            )
        return arrays

    def _restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.data.meaning = MEANINGS[int(arrays["meaning"])]
        self._use_data(self.data)
        self._graph = Graph.from_arrays(arrays)
        self._graph.matrix.check_format(full_check=True)
        self._clock = (
            Clock(*arrays["clock"].tolist()) if self.horizon or self.include_seen else None
        )
        kinds = self._kinds
        if self._encoder is not None:
            self._catalogue = Catalogue.from_arrays(arrays)
            if "appeal" in arrays:
                learned = TermModel(*(arrays[name] for name in TermModel._fields))
                content = Content(self._catalogue, self._graph.counts, learned)
                self._graph = replace(self._graph, content=content)
        if self._clock is not None and EVENT_ARRAYS[0] in arrays:
            offsets, items, times, values = (arrays[name] for name in EVENT_ARRAYS)
            own = None if self._strength is None else values
            kinds = [events := Events(offsets, items, self._rows.width, own, times, self._strength)]
            events.check(len(self._rows))
            dynamics = Dynamics(
                events, self._clock.gap, self.horizon is not None, self.include_seen
            )
            self._graph = replace(self._graph, dynamics=dynamics)
        self._networks = [
            Network(*(arrays[f"{name}_{n}"] for name in Network._fields)) for n in range(len(kinds))
        ]
        self.rank_ = self._graph.rank
        for rows in kinds:  # the kernel checks that all the shapes agree
            self._reranked(make_queries(self._graph, rows.of(np.arange(1))))


def _shares(scores: np.ndarray) -> np.ndarray:
    return softmax(np.maximum(scores, np.finfo(np.float32).min).astype(float))
