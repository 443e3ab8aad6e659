"""All that RankingCF keeps of other users: the items' neighbours, vectors and features."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.ranker._content import WITHOUT_CONTENT, Catalogue, Content
from adacf.models.ranker._dynamics import WITHOUT_ORDER, Dynamics
from adacf.models.ranker._rows import Rows
from adacf.native.kernels import item_neighbours, native_csr

# These were chosen once, on parts of the training rows of seven sets: see docs/ranking-cf.md.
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
class Graph:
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

    def __getstate__(self) -> dict[str, Any]:
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def arrays(self) -> dict[str, np.ndarray]:
        state = self.__getstate__()
        del state["dynamics"], state["content"]
        return {_STORED_NAMES.get(name, name): array for name, array in state.items()}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        names = [field.name for field in fields(cls) if field.default is not None]
        own: list[Any] = [arrays[_STORED_NAMES.get(name, name)] for name in names]
        return cls(*own)

    def feature(self, name: str) -> np.ndarray:
        return self.features[:, ITEM_FEATURES.index(name)]

    @property
    def rank(self) -> int:
        return self.vectors.shape[1]

    @cached_property
    def matrix(self) -> sp.csr_array:
        parts = self.weights, self.neighbours, self.neighbour_offsets
        return sp.csr_array(parts, (len(self.counts),) * 2)

    @cached_property
    def damping(self) -> np.ndarray:
        return ((self.counts + DAMPING) ** -0.5).astype(np.float32)

    @cached_property
    def boost(self) -> np.ndarray:
        return ((self.counts + DAMPING) ** POPULARITY).astype(np.float32)

    @cached_property
    def popular(self) -> np.ndarray:
        return np.argsort(-self.counts, kind="stable").astype(np.int32)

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

    def described(
        self, catalogue: Catalogue | None, coefficients: np.ndarray | None = None
    ) -> Self:
        """An item without rows gets the mean vector of the nearest items that have some."""
        if catalogue is None:
            return self
        is_new, vectors = self.counts == 0, self.vectors.copy()
        weights = catalogue.nearest[is_new].power(2) * ~is_new
        means = weights @ (self.vectors * self.boost[:, None]) / (weights.sum(axis=1) + 1)[:, None]
        vectors[is_new] = means / self.boost[is_new, None]
        content = (
            Content.of(catalogue, self.counts)
            if coefficients is None
            else Content(catalogue, self.counts, coefficients)
        )
        return replace(self, vectors=vectors, content=content)

    def widened(self, count: int) -> Self:
        """With so many more items, which have no rows."""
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

    def with_bands(self, bands: int) -> Self:
        vectors = np.ascontiguousarray(self.vectors[:, : self.edges[bands]])
        return replace(self, vectors=vectors, edges=self.edges[: bands + 1])


def band_edges(rows: Rows) -> np.ndarray:
    supported = max(FREE_RANK, len(rows.items) // ROWS_PER_RANK)
    rank = max(1, min(MOST_RANK, min(len(rows), rows.width) // SIDE_PER_RANK, supported))
    return np.array([0, *(rank >> halvings for halvings in reversed(range(BANDS)))], np.int32)


def build_graph(rows: Rows, edges: np.ndarray, seed: int, threads: int) -> Graph:
    """N is the 0/1 matrix, divided on both sides by the roots of the damped counts."""
    counts = np.bincount(rows.items, minlength=rows.width)
    user_weights = (1 / (rows.lengths + DAMPING)).astype(np.float32)
    damping = ((counts + DAMPING) ** -0.5).astype(np.float32)
    vectors = _vectors(rows, user_weights, damping, int(edges[-1]), seed, threads)
    P, shared = _neighbours(rows, user_weights, damping, seed, threads)
    features = {
        "log_count": np.log(counts + DAMPING),
        "log_norm": np.log(np.square(vectors[:, : edges[CORE_BANDS]]).sum(axis=1) + 1e-4),
        "log_degree": np.log(P.sum(axis=1) + 1e-2),
        "log_user_weight": np.log(
            (user_weights @ rows.matrix() + user_weights.mean()) / (counts + 1)
        ),
        **_rating_features(rows, counts),
    }
    table = np.column_stack([features[n] for n in ITEM_FEATURES if n in features]).astype(
        np.float32
    )
    return Graph(
        counts, P.indptr, P.indices, P.data, shared, vectors, edges, table, *_trends(rows, counts)
    )


def _vectors(
    rows: Rows, user_weights: np.ndarray, damping: np.ndarray, rank: int, seed: int, threads: int
) -> np.ndarray:
    N = rows.matrix(rows.by_entry(np.sqrt(user_weights)) * damping[rows.items])
    result = decompose(N, Request(rank), dtype=np.float32, threads=threads, seed=seed)
    real = result.s > 1e-3 * result.s[0]  # vectors of the null space are arbitrary
    return np.ascontiguousarray(result.Vt.T * real, np.float32)


def _neighbours(
    rows: Rows, user_weights: np.ndarray, damping: np.ndarray, seed: int, threads: int
) -> tuple[sp.csr_array, np.ndarray]:
    if rows.lengths.max() > LONGEST_HISTORY:
        draws = np.random.default_rng(seed).random(len(rows.items), np.float32)
        rows = rows.where(draws * rows.by_entry(rows.lengths.astype(np.float32)) <= LONGEST_HISTORY)
    by_user = rows.matrix(rows.by_entry(user_weights))
    P, shared = item_neighbours(by_user, damping**0.6, NEIGHBOURS, threads)
    P.data = P.data * np.repeat(damping, np.diff(P.indptr)) * damping[P.indices]
    return P, shared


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


def _trends(rows: Rows, counts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """When the time bins start; and for each item and bin, the log of the share of its rows that
    had just come in. It looks only back, so it means the same for the last bin as for any other."""
    if rows.times is None:
        return np.empty(0), np.empty((rows.width, 0), np.float32)
    sample = rows.times[:: 1 + len(rows.times) // 1_000_000] if len(rows.times) else np.zeros(1)
    starts = np.quantile(sample, np.arange(1, TIME_BINS) / TIME_BINS)
    cells = rows.items * np.int64(TIME_BINS) + np.searchsorted(starts, rows.times)
    by_bin = (
        np.bincount(cells, minlength=rows.width * TIME_BINS)
        .reshape(-1, TIME_BINS)
        .astype(np.float32)
    )
    since = np.arange(TIME_BINS) - np.arange(TIME_BINS)[:, None]
    fading = np.exp(-np.abs(since[..., None]) / TREND_DECAYS) * (since >= 0)[..., None]
    recent = by_bin @ fading.reshape(TIME_BINS, -1).astype(np.float32)
    return starts, np.log((recent + 0.2) / (counts[:, None] + DAMPING), dtype=np.float32)
