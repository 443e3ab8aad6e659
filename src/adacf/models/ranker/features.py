"""The feature groups of one model, taken together: candidates, with their features or scores."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, NamedTuple, Self

import numpy as np

import adacf._core as core
from adacf.models.cached import WithCaches
from adacf.models.fitted import Arrays
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups import GROUPS
from adacf.models.ranker.groups.base import FeatureGroup, Tables, as_shares
from adacf.models.ranker.groups.graph import Graph, weighting_names
from adacf.models.ranker.item_graph import TREND_DECAYS
from adacf.models.ranker.queries import Queries

CANDIDATES = 256


class Layout(NamedTuple):
    """Which features some histories have. The core names them, and gives each its column."""

    groups: tuple[type[FeatureGroup], ...]
    rated: bool
    timed: bool

    @classmethod
    def of(cls, corpus: Corpus) -> Self:
        groups = tuple(group for group in GROUPS if group.applies(corpus))
        return cls(groups, corpus.histories.standardize is not None, corpus.signals.times)

    @cache  # noqa: B019  (there are few layouts)
    def columns(self, side: str) -> list[str]:
        """The groups' "item_columns" or "user_columns"."""
        return [
            name
            for group in self.groups
            for name in getattr(group, side)
            if self.rated or name not in group.rating_columns
        ]

    @cache  # noqa: B019
    def native(self, bands: int) -> Any:
        return core.feature_layout(
            weightings=weighting_names(self.rated, self.timed),
            bands=bands,
            of_items=self.columns("item_columns"),
            of_users=self.columns("user_columns"),
            trends=[str(decay) for decay in TREND_DECAYS] if self.timed else [],
            groups={name: own for group in self.groups for name, own in group.kernels.items()},
        )

    def names(self, bands: int) -> list[str]:
        return self.native(bands).names


@dataclass(frozen=True)
class FeatureSet(WithCaches):
    corpus: Corpus
    graph: Graph
    others: tuple[FeatureGroup, ...]

    @classmethod
    def fit(cls, corpus: Corpus, seed: int, threads: int) -> Self:
        groups = (group.fit(corpus, seed, threads) for group in Layout.of(corpus).groups)
        return cls._of(corpus, groups)._with_new_vectors()

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        groups = (group.updated(corpus, seed, threads) for group in self.groups)
        return self._of(corpus, groups)._with_new_vectors()

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        return cls._of(corpus, (group.load(corpus, arrays) for group in Layout.of(corpus).groups))

    def arrays(self) -> Arrays:
        return _merged([self.corpus.arrays(), *(group.arrays() for group in self.groups)])

    @classmethod
    def _of(cls, corpus: Corpus, groups: Iterable[FeatureGroup]) -> Self:
        graph, *others = groups
        assert isinstance(graph, Graph)
        return cls(corpus, graph, tuple(others))

    def _with_new_vectors(self) -> Self:
        graph = self.graph
        for group in self.others:
            graph = graph.with_new_vectors(group)
        return replace(self, graph=graph)

    @cached_property
    def groups(self) -> tuple[FeatureGroup, ...]:
        return self.graph, *self.others

    @cached_property
    def layout(self) -> Layout:
        return Layout.of(self.corpus)

    @property
    def bands(self) -> int:
        return len(self.graph.edges) - 1

    @cached_property
    def new_places(self) -> int:
        return sum(group.new_places for group in self.groups)

    @cached_property
    def tables(self) -> Tables:
        by_item = _merged(group.item_features() for group in self.groups)
        table = _table(by_item, self.layout.columns("item_columns"))
        return _merged(group.tables for group in self.groups) | {"item_features": table}

    def candidates(
        self,
        queries: Queries,
        network: Sequence[np.ndarray] = (),
        threads: int = 1,
        new_only: bool = False,
    ) -> tuple[np.ndarray, np.ndarray]:
        """The items, padded with -1; and their features or, sorted by a network, their scores.

        With `new_only`, a history's own items are left out, whatever the groups offer.
        """
        layout = self.layout._replace(timed=queries.pairs.times is not None)
        by_user = _merged(group.user_features(queries) for group in self.groups)
        tables = self.tables | _merged(group.query_tables(queries) for group in self.groups)
        tables["user_features"] = _table(by_user, layout.columns("user_columns"))
        weightings = weighting_names(layout.rated, layout.timed)
        tables["weightings"] = _table(queries.weightings, weightings)
        tables["new_only"] = np.array([new_only], np.int32)
        native, known_places = layout.native(self.bands), min(CANDIDATES, len(self.graph.counts))
        items, values = core.candidates(
            native, tables, list(network), known_places, self.new_places, threads
        )
        if network:
            return items, values
        return items, values.reshape(*items.shape, values.shape[1] // items.shape[1])

    # What is answered without the network: see `FeatureGroup`.

    def tail_scores(self, queries: Queries, among: np.ndarray) -> np.ndarray:
        scores = np.zeros(len(among))
        for group in self.groups:
            scores = group.tail_scores(scores, queries, among)
        return scores

    def similarities(self, item: int, among: np.ndarray) -> np.ndarray:
        scores = np.zeros(len(among))
        for group in self.groups:
            scores = group.similarities(scores, item, among)
        return scores

    def item_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        parts = [group.similarity_vectors(items) for group in self.groups]
        return np.hstack([part for part in parts if part is not None], dtype=np.float32)

    def is_nearby(self, basket: np.ndarray) -> np.ndarray:
        """By item."""
        is_near = np.zeros(len(self.graph.counts), bool)
        for group in self.groups:
            is_near[group.nearby(basket)] = True
        return is_near

    def effects(self, queries: Queries, item: int) -> np.ndarray:
        terms = np.zeros(len(queries.pairs.items))
        for group in self.groups:
            terms = group.effects(terms, queries, item)
        return as_shares(terms)


def _merged(parts: Iterable[dict[str, Any]]) -> dict[str, Any]:
    return {name: value for part in parts for name, value in part.items()}


def _table(columns: Arrays, names: list[str]) -> np.ndarray:
    table = np.empty((len(columns[names[0]]), len(names)), np.float32)
    for place, name in enumerate(names):
        table[:, place] = columns[name]
    return table
