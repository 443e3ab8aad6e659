"""The item graph: the items' neighbours, singular vectors, features and trends.

Without the network it answers by the GF-CF score, the history times P + 0.3 V V.T. That is a sum
over the history, so it can order every item, and say what each entry brought.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded
from adacf.models.fitted import Arrays
from adacf.models.packing import to_8_bits, to_16_bits
from adacf.models.ranker import item_graph
from adacf.models.ranker.corpus import FREE_RANK, Corpus
from adacf.models.ranker.groups.base import SHRINKAGE, FeatureGroup, Tables, as_shares
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.item_graph import DAMPING, ITEM_FEATURES, Neighbours, damping_of
from adacf.models.ranker.queries import Queries
from adacf.native.kernels import native_csr, pair_dots

POPULARITY = 0.4  # the power of an item's count that scales its features
RECENCIES = (3, 20)  # the time constants of the two recency weightings, in entries
LOW_RANK_SHARE = 0.3
SEEDS = 4  # a basket's closest neighbours, whose own neighbours are near it too

# The names in a model file.
_NEIGHBOUR_ARRAYS = ("neighbour_offsets", "neighbours", "weights", "shared")
_TABLE_ARRAYS = {
    "counts": "counts",
    "vectors": "vectors",
    "edges": "edges",
    "features": "facts",
    "time_bins": "era_starts",
    "trends": "trends",
}


def weighting_names(rated: bool, timed: bool) -> list[str]:
    """The ways in which `Graph.queries` weights the entries of a history."""
    names = ["damped", "flat"]
    if rated:
        names += ["residual", "positive"]
    if timed:
        names += [f"recent_{recency}" for recency in RECENCIES]
    return names


@dataclass(frozen=True)
class Graph(FeatureGroup):
    neighbours: Neighbours
    counts: np.ndarray
    vectors: np.ndarray  # N's leading right singular vectors
    edges: np.ndarray  # of their spectral bands
    features: np.ndarray  # ITEM_FEATURES, as far as there are any
    time_bins: np.ndarray  # where each but the first starts; empty without times
    trends: np.ndarray

    item_columns = ITEM_FEATURES
    user_columns = ("mean_log_count", "log_length", "bias")
    rating_columns = ("bias", "log_positive")

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return True

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        pairs, counts, rank = corpus.pairs, corpus.counts, corpus.max_rank
        N = item_graph.normalized(pairs, counts)
        vectors = item_graph.singular_vectors(N, rank, seed, threads)
        del N
        P, shared = item_graph.nearest_items(pairs, counts, seed, threads)
        edges, time_bins = item_graph.band_edges(rank), item_graph.time_bins_of(pairs)
        features = item_graph.item_features(pairs, slice(None), vectors, edges, P)
        neighbours = Neighbours(P.indptr, P.indices, P.data, shared)
        trends = item_graph.item_trends(pairs, time_bins)
        return cls(neighbours, counts, vectors, edges, features, time_bins, trends)

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        """The items whose counts have changed are folded in, and get new neighbours."""
        counts, added = corpus.counts, len(corpus.counts) - len(self.counts)
        before = padded(self.counts, added)
        items = np.flatnonzero(counts != before)
        if len(items) == 0 and added == 0:
            return self
        vectors, features, trends = (
            padded(table, added) for table in (self.vectors, self.features, self.trends)
        )
        offsets = padded(self.neighbours.offsets, added, "edge")
        neighbours = self.neighbours._replace(offsets=offsets)
        if len(items):
            pairs = corpus.pairs
            vectors[items] *= (damping_of(before[items]) / damping_of(counts[items]))[:, None]
            N = item_graph.normalized(pairs, counts)
            vectors[items] = to_8_bits(item_graph.folded_in(N, vectors, items, threads))
            P, shared = item_graph.nearest_items(pairs, counts, seed, threads, items)
            P.data = to_16_bits(P.data)
            features[items] = item_graph.item_features(pairs, items, vectors[items], self.edges, P)
            own = pairs.where(np.isin(pairs.items, items, kind="table"))
            own = replace(own, items=np.searchsorted(items, own.items), width=len(items))
            trends[items] = to_16_bits(item_graph.item_trends(own, self.time_bins))
            neighbours = item_graph.pruned(item_graph.linked(neighbours, items, P, shared), counts)
        return type(self)(neighbours, counts, vectors, self.edges, features, self.time_bins, trends)

    def with_new_vectors(self, group: FeatureGroup) -> Self:
        """An item without rows gets the start of the vector that the group predicts for it."""
        is_new = self.counts == 0
        if group.new_places == 0 or not is_new.any():
            return self
        leading = self.vectors[:, :FREE_RANK] * (self.boost * ~is_new)[:, None]
        predicted = group.predict_new_items(leading) / self.boost[is_new, None]
        vectors = self.vectors.copy()
        vectors[is_new, :FREE_RANK] = to_8_bits(predicted.astype(np.float32))
        return replace(self, vectors=vectors)

    def finished(self, bands: int) -> Self:
        """With so many bands, and rounded to what a model file holds in a third of the room.

        The vectors may be rounded in place.
        """
        vectors = np.ascontiguousarray(self.vectors[:, : self.edges[bands]])
        return replace(
            self,
            neighbours=self.neighbours._replace(weights=to_16_bits(self.neighbours.weights)),
            vectors=to_8_bits(vectors, vectors),
            edges=self.edges[: bands + 1],
            trends=to_16_bits(self.trends),
        )

    def arrays(self) -> Arrays:
        tables = {stored: getattr(self, name) for name, stored in _TABLE_ARRAYS.items()}
        return tables | dict(zip(_NEIGHBOUR_ARRAYS, self.neighbours, strict=True))

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        neighbours = Neighbours(*(arrays[name] for name in _NEIGHBOUR_ARRAYS))
        graph = cls(neighbours, **{name: arrays[stored] for name, stored in _TABLE_ARRAYS.items()})
        graph.matrix.check_format(full_check=True)
        return graph

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]

    @cached_property
    def matrix(self) -> sp.csr_array:
        """P."""
        offsets, items, weights, _ = self.neighbours
        return sp.csr_array((weights, items, offsets), (len(self.counts),) * 2)

    @cached_property
    def inverse_norms(self) -> np.ndarray:
        """Of the vectors; 0 where only rounding gives one a direction."""
        norms = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 1e-7 * norms.max())

    @cached_property
    def communities(self) -> np.ndarray:
        """By item: the leading singular vector in which it is largest, as a rough cluster."""
        if self.rank == 0:
            return np.zeros_like(self.counts)
        return np.abs(self.vectors[:, :FREE_RANK]).argmax(axis=1)

    @cached_property
    def damping(self) -> np.ndarray:
        return damping_of(self.counts)

    @cached_property
    def boost(self) -> np.ndarray:
        return ((self.counts + DAMPING) ** POPULARITY).astype(np.float32)

    def queries(self, histories: Histories) -> Queries:
        pairs = histories.pairs(timed=len(self.time_bins) > 0)
        damping, biases = self.damping[pairs.items], None
        weightings = {"damped": damping, "flat": damping**0.2}
        if pairs.strengths is not None:
            item_biases = self.features[:, ITEM_FEATURES.index("bias")]
            biases = item_graph.user_biases(pairs, item_biases)
            residuals = pairs.strengths - pairs.by_entry(biases) - item_biases[pairs.items]
            weightings["residual"] = damping * residuals
            weightings["positive"] = damping * (pairs.strengths > 0)
        if pairs.times is not None:
            ages = pairs.ages()
            ages -= pairs.by_entry(pairs.least(ages))  # where all times are equal, nothing fades
            for recency in RECENCIES:
                weightings[f"recent_{recency}"] = damping * np.exp(-np.minimum(ages / recency, 30))
        return Queries(histories, pairs, weightings, biases)

    def item_features(self) -> Arrays:
        return dict(zip(ITEM_FEATURES, self.features.T, strict=False))

    def user_features(self, queries: Queries) -> Arrays:
        pairs = queries.pairs
        log_counts = pairs.user_sums(self.features[pairs.items, ITEM_FEATURES.index("log_count")])
        features = {
            "mean_log_count": log_counts / np.maximum(pairs.lengths, 1),
            "log_length": np.log1p(pairs.lengths),
        }
        return features if queries.biases is None else features | {"bias": queries.biases}

    @cached_property
    def tables(self) -> Tables:
        # Popular items fill up the candidates. One without rows must not, so the first stands in.
        order = np.argsort(-self.counts, kind="stable").astype(np.int32)
        return {
            "neighbours": native_csr(self.matrix, np.float32),
            "shared": self.neighbours.shared,
            "damping": self.damping,
            "boost": self.boost,
            "popular": np.where(self.counts[order] > 0, order, order[0]),
            "vectors": self.vectors,
            "edges": self.edges,
            "trends": self.trends,
        }

    def query_tables(self, queries: Queries) -> Tables:
        pairs, time_bins = queries.pairs, np.zeros(len(queries.pairs), np.int32)
        if pairs.times is not None:
            time_bins[:] = np.searchsorted(self.time_bins, pairs.greatest(pairs.times))
        return {"histories": pairs.native(), "time_bins": time_bins}

    def _rows_of(self, items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Where these items' neighbours are in `neighbours`, and how many each has."""
        offsets = self.neighbours.offsets
        lengths = offsets[items + 1] - offsets[items]
        shifts = offsets[items] - (np.cumsum(lengths) - lengths)
        return np.repeat(shifts, lengths) + np.arange(lengths.sum()), lengths

    def _products(self, vector: np.ndarray, among: np.ndarray) -> np.ndarray:
        """On the core, which copies no row and starts none of BLAS's threads."""
        return pair_dots(self.vectors, vector.astype(np.float32)[None], among, np.zeros_like(among))

    def tail_scores(self, scores: np.ndarray, queries: Queries, among: np.ndarray) -> np.ndarray:
        items, weights = queries.pairs.items, queries.entry_weights()
        places, lengths = self._rows_of(items)
        votes = np.repeat(weights, lengths) * self.neighbours.weights[places]
        near = np.bincount(self.neighbours.items[places], votes, len(self.counts))[among]
        low_rank = self._products(weights @ self.vectors[items], among)
        gfcf = (near + LOW_RANK_SHARE * low_rank) * self.boost[among]
        return scores + gfcf / (np.abs(gfcf).max() or 1)

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        """The mean of two cosines, of the items' users and of their vectors, shrunk if rare."""
        row = slice(*self.neighbours.offsets[item : item + 2])
        shared, counts = np.zeros(len(self.counts), np.float32), self.counts[among]
        shared[self.neighbours.items[row]] = self.neighbours.shared[row]
        by_users = shared[among] / (np.sqrt(counts * float(self.counts[item])) + SHRINKAGE)
        unit = self.vectors[item] * self.inverse_norms[item]
        cosines = self._products(unit, among) * self.inverse_norms[among]
        fewer = np.minimum(counts, self.counts[item])
        return scores + (by_users + cosines * fewer / (fewer + SHRINKAGE)) / 2

    def similarity_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        return self.vectors[items] * self.inverse_norms[items, None]

    def nearby(self, basket: np.ndarray) -> np.ndarray:
        places = self._rows_of(basket)[0]
        first, shared = self.neighbours.items[places], self.neighbours.shared[places]
        closest = first[np.argsort(-self.damping[first] * shared)[:SEEDS]]
        return np.append(first, self.neighbours.items[self._rows_of(closest)[0]])

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        items = queries.pairs.items
        near = self.matrix[items][:, [item]].toarray()[:, 0]
        low_rank = self.vectors[items] @ self.vectors[item]
        own = queries.entry_weights() * (near + LOW_RANK_SHARE * low_rank)
        return terms + as_shares(np.where(items == item, 0, own.astype(float)))
