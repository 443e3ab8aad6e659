"""All that RankingCF keeps of other users: the items' neighbours, vectors and features."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.packing import to_8_bits, to_16_bits
from adacf.models.ranker._cached import WithCaches
from adacf.models.ranker._dynamics import WITHOUT_ORDER, Dynamics
from adacf.models.ranker.content_index import WITHOUT_CONTENT, Catalogue, Content
from adacf.models.ranker.histories import Rows
from adacf.models.ranker.term_model import TermModel
from adacf.native.kernels import item_neighbours, native_csr

# These were chosen once, on parts of the training rows of seven sets: see docs/limits.md.
NEIGHBOURS = 200
DAMPING = 2  # added to every count
POPULARITY = 0.4  # the power of an item's count that scales its features
# The highest rank tried is min(512, min(m, n) / 6, max(128, nnz / 1000)); beyond it lies noise.
MOST_RANK, SIDE_PER_RANK, ROWS_PER_RANK, FREE_RANK = 512, 6, 1000, 128
BANDS, CORE_BANDS = 6, 4  # spectral bands: each doubles the rank; the core ones are always kept
TIME_BINS, TREND_DECAYS = 64, (1, 6)  # equal shares of the rows; a trend's time constants, in bins
BIAS_DAMPING, USER_DAMPING = 5, 3
LONGEST_HISTORY = 5000  # pairs cost its square, and say little, so a longer one is sampled

# The columns of `Graph.features`, of which the last two need ratings.
ITEM_FEATURES = ("log_count", "log_norm", "log_degree", "log_user_weight", "bias", "log_positive")
_STORED_NAMES = {"features": "facts", "time_bins": "era_starts"}  # in a model file


@dataclass(frozen=True)
class Graph(WithCaches):
    counts: np.ndarray
    neighbour_offsets: np.ndarray
    neighbours: np.ndarray
    weights: np.ndarray  # of each neighbour: its entry of P = N.T N
    shared: np.ndarray  # and the number of users in common
    vectors: np.ndarray  # N's leading right singular vectors
    edges: np.ndarray  # of their spectral bands
    features: np.ndarray
    time_bins: np.ndarray  # where each but the first starts; empty without times
    trends: np.ndarray
    dynamics: Dynamics | None = None  # for next-item prediction, and for repeats
    content: Content | None = None
    exhaustive: bool = False  # whether no item may go unscored, as in a file of format 2

    def arrays(self) -> dict[str, np.ndarray]:
        arrays = {_STORED_NAMES.get(name, name): getattr(self, name) for name in self._stored()}
        return arrays | {"exhaustive": np.array(int(self.exhaustive))}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        own: dict[str, Any] = {
            name: arrays[_STORED_NAMES.get(name, name)] for name in cls._stored()
        }
        return cls(**own, exhaustive=bool(arrays["exhaustive"]))

    @classmethod
    def _stored(cls) -> list[str]:
        return [field.name for field in fields(cls) if field.type is np.ndarray]

    def feature(self, name: str) -> np.ndarray:
        return self.features[:, ITEM_FEATURES.index(name)]

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]

    @cached_property
    def matrix(self) -> sp.csr_array:
        parts = self.weights, self.neighbours, self.neighbour_offsets
        return sp.csr_array(parts, (len(self.counts),) * 2)

    def neighbours_of(self, items: np.ndarray, values: np.ndarray) -> Rows:
        """These items' rows, with their `weights` or their `shared` as the strengths."""
        return Rows(self.neighbour_offsets, self.neighbours, len(self.counts), values).of(items)

    @cached_property
    def inverse_norms(self) -> np.ndarray:
        """Of the vectors; 0 where only rounding gives one a direction."""
        norms = np.sqrt(np.einsum("ij,ij->i", self.vectors, self.vectors))
        return np.divide(1, norms, out=np.zeros_like(norms), where=norms > 1e-7 * norms.max())

    @cached_property
    def communities(self) -> np.ndarray:
        """By item: the leading singular vector in which it is largest, as a rough cluster."""
        return (
            np.abs(self.vectors[:, :FREE_RANK]).argmax(axis=1)
            if self.rank
            else np.zeros_like(self.counts)
        )

    @cached_property
    def damping(self) -> np.ndarray:
        return damping_of(self.counts)

    @cached_property
    def boost(self) -> np.ndarray:
        return ((self.counts + DAMPING) ** POPULARITY).astype(np.float32)

    @cached_property
    def popular(self) -> np.ndarray:
        """They fill up the candidates. An item without rows must not, so the first stands in."""
        order = np.argsort(-self.counts, kind="stable").astype(np.int32)
        return np.where(self.counts[order] > 0, order, order[0])

    @cached_property
    def native(self) -> tuple[Any, ...]:
        """The first arguments of `core.candidates`."""
        features, of_order = self.features, WITHOUT_ORDER
        if self.dynamics is not None:
            features, of_order = np.hstack([features, self.dynamics.features]), self.dynamics.native
        tables = self.popular, self.vectors, self.edges, CORE_BANDS, features, self.trends
        of_content = WITHOUT_CONTENT if self.content is None else self.content.native
        neighbours = native_csr(self.matrix, np.float32), self.shared
        return *neighbours, self.damping, self.boost, *tables, *of_order, *of_content

    def described(self, catalogue: Catalogue, learned: TermModel) -> Self:
        """An item without rows gets the start of the vector that its description suggests."""
        content = Content(catalogue, self.counts, learned)
        is_new, vectors = self.counts == 0, self.vectors
        if is_new.any():
            leading = vectors[:, :FREE_RANK] * (self.boost * ~is_new)[:, None]
            predicted = content.predicted(leading) / self.boost[is_new, None]
            vectors = vectors.copy()
            vectors[is_new, :FREE_RANK] = to_8_bits(predicted.astype(np.float32))
        return replace(self, vectors=vectors, content=content)

    def widened(self, count: int) -> Self:
        """With so many more items, which have no rows."""
        if count == 0:
            return self
        tables: dict[str, Any] = {
            name: padded(getattr(self, name), count)
            for name in ("counts", "vectors", "features", "trends")
        }
        if self.dynamics is not None:
            events = replace(self.dynamics.events, width=len(self.counts) + count)
            tables["dynamics"] = replace(self.dynamics, events=events)
        return replace(
            self, neighbour_offsets=padded(self.neighbour_offsets, count, "edge"), **tables
        )

    def rounded(self) -> Self:
        """To what a model file holds in a third of the room. The vectors are rounded in place."""
        return replace(
            self,
            weights=to_16_bits(self.weights),
            vectors=to_8_bits(self.vectors, self.vectors),
            trends=to_16_bits(self.trends),
        )

    def with_bands(self, bands: int) -> Self:
        vectors = np.ascontiguousarray(self.vectors[:, : self.edges[bands]])
        return replace(self, vectors=vectors, edges=self.edges[: bands + 1])


def damping_of(counts: np.ndarray) -> np.ndarray:
    return ((counts + DAMPING) ** -0.5).astype(np.float32)


def band_edges(rows: Rows) -> np.ndarray:
    supported = max(FREE_RANK, len(rows.items) // ROWS_PER_RANK)
    rank = max(1, min(MOST_RANK, min(len(rows), rows.width) // SIDE_PER_RANK, supported))
    return np.array([0, *(rank >> halvings for halvings in reversed(range(BANDS)))], np.int32)


def build_graph(
    rows: Rows, edges: np.ndarray, seed: int, threads: int, catalogue: Catalogue | None = None
) -> Graph:
    counts = np.bincount(rows.items, minlength=rows.width)
    N, rank = normalized(rows, counts), int(edges[-1])
    result = decompose(N, Request(rank, rough=True), dtype=np.float32, threads=threads, seed=seed)
    vectors = np.ascontiguousarray(result.Vt.T, np.float32)
    vectors *= result.s > 1e-3 * result.s[0]  # vectors of the null space are arbitrary
    del N, result
    P, shared = nearest_items(rows, counts, seed, threads)
    features, time_bins = item_features(rows, slice(None), vectors, edges, P), _time_bins(rows)
    trends = item_trends(rows, time_bins)
    graph = Graph(
        counts, P.indptr, P.indices, P.data, shared, vectors, edges, features, time_bins, trends
    )
    if catalogue is None:
        return graph
    return graph.described(catalogue, TermModel.of(catalogue.rows, rows.matrix()))


def _user_weights(rows: Rows) -> np.ndarray:
    return (1 / (rows.lengths + DAMPING)).astype(np.float32)


def normalized(rows: Rows, counts: np.ndarray) -> sp.csr_array:
    """N: the 0/1 matrix, divided on both sides by the roots of the damped counts."""
    return rows.matrix(rows.by_entry(np.sqrt(_user_weights(rows))) * damping_of(counts)[rows.items])


def nearest_items(
    rows: Rows, counts: np.ndarray, seed: int | None, threads: int, items: np.ndarray | None = None
) -> tuple[sp.csr_array, np.ndarray]:
    """The rows of P for these items, or for all; and each entry's number of users."""
    weights, damping = _user_weights(rows), damping_of(counts)
    if rows.lengths.max() > LONGEST_HISTORY:
        draws = np.random.default_rng(seed).random(len(rows.items), np.float32)
        rows = rows.where(draws * rows.by_entry(rows.lengths.astype(np.float32)) <= LONGEST_HISTORY)
    by_user = rows.matrix(rows.by_entry(weights))
    return item_neighbours(by_user, damping**0.6, NEIGHBOURS, threads, damping, items)


def item_features(
    rows: Rows, items: np.ndarray | slice, vectors: np.ndarray, edges: np.ndarray, P: sp.csr_array
) -> np.ndarray:
    """Of these items, whose rows `vectors` and `P` hold."""
    counts, weights = np.bincount(rows.items, minlength=rows.width), _user_weights(rows)
    of_all = {
        "log_count": np.log(counts + DAMPING),
        "log_user_weight": np.log((weights @ rows.matrix() + weights.mean()) / (counts + 1)),
        **_rating_features(rows, counts),
    }
    core = vectors[:, : edges[min(CORE_BANDS, len(edges) - 1)]]
    features = {name: column[items] for name, column in of_all.items()} | {
        "log_norm": np.log(np.einsum("ij,ij->i", core, core) + 1e-4),
        "log_degree": np.log(P.sum(axis=1) + 1e-2),
    }
    return np.column_stack([features[n] for n in ITEM_FEATURES if n in features]).astype(np.float32)


def _rating_features(rows: Rows, counts: np.ndarray) -> dict[str, np.ndarray]:
    """An item's bias, and the log of the share of its ratings that are above the mean."""
    if rows.strengths is None:
        return {}
    means = rows.item_sums(rows.strengths) / (counts + BIAS_DAMPING)
    lenience = rows.by_entry(user_biases(rows, means).astype(np.float32))
    biases = rows.item_sums(rows.strengths - lenience) / (counts + BIAS_DAMPING)
    positives = rows.item_sums((rows.strengths > 0).astype(np.float32))
    usual = (positives.sum() + 1) / (counts.sum() + 2)
    return {
        "bias": biases,
        "log_positive": np.log((positives + DAMPING * usual) / (counts + DAMPING)),
    }


def user_biases(rows: Rows, item_biases: np.ndarray) -> np.ndarray:
    surprises = rows.strengths - item_biases.astype(np.float32)[rows.items]
    return rows.user_sums(surprises) / (rows.lengths + USER_DAMPING)


def _time_bins(rows: Rows) -> np.ndarray:
    if rows.times is None:
        return np.empty(0)
    sample = rows.times[:: 1 + len(rows.times) // 1_000_000] if len(rows.times) else np.zeros(1)
    return np.quantile(sample, np.arange(1, TIME_BINS) / TIME_BINS)


def item_trends(rows: Rows, starts: np.ndarray) -> np.ndarray:
    """For each item and time bin, the log of the share of its rows that had just come in. It looks
    only back, so it means the same for the last bin as for any other."""
    if rows.times is None:
        return np.empty((rows.width, 0), np.float32)
    cells = rows.items * np.int64(TIME_BINS) + np.searchsorted(starts, rows.times)
    by_bin = (
        np.bincount(cells, minlength=rows.width * TIME_BINS)
        .reshape(-1, TIME_BINS)
        .astype(np.float32)
    )
    since = np.arange(TIME_BINS) - np.arange(TIME_BINS)[:, None]
    fading = np.exp(-np.abs(since[..., None]) / TREND_DECAYS) * (since >= 0)[..., None]
    recent = by_bin @ fading.reshape(TIME_BINS, -1).astype(np.float32)
    return np.log((recent + 0.2) / (by_bin.sum(axis=1, keepdims=True) + DAMPING), dtype=np.float32)
