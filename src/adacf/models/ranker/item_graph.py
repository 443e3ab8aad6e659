"""The arithmetic of the item graph: neighbours, singular vectors, and the items' features."""

from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.sparse as sp

import adacf._core as core
from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.ranker.histories import Histories
from adacf.native.kernels import item_neighbours, native_operand
from adacf.native.threads import blas_threads

# These were chosen once, on parts of the training rows of seven sets: see docs/results.md.
NEIGHBOURS = 200
SELECTION_POWER = 0.6  # of an item's damping, in choosing neighbours; in P it has the power 1
DAMPING = 2  # added to every count
BANDS, CORE_BANDS = 6, core.CORE_BANDS  # each spectral band doubles the rank; the core ones stay
TIME_BINS, TREND_DECAYS = 64, (1, 6)  # equal shares of the rows; a trend's time constants, in bins
BIAS_DAMPING, USER_DAMPING = 5, 3
RIDGE = 1e-6  # of the mean squared singular value, since some vectors may be 0
LONGEST_HISTORY = 5000  # pairs cost its square, and say little, so a longer one is sampled

ITEM_FEATURES = ("log_count", "log_norm", "log_degree", "log_user_weight", "bias", "log_positive")


class Neighbours(NamedTuple):
    """Each item's nearest items, as CSR."""

    offsets: np.ndarray
    items: np.ndarray
    weights: np.ndarray  # of each neighbour: its entry of P = N.T N
    shared: np.ndarray  # and the number of users in common


def damping_of(counts: np.ndarray) -> np.ndarray:
    return ((counts + DAMPING) ** -0.5).astype(np.float32)


def band_edges(rank: int) -> np.ndarray:
    return np.array([0, *(rank >> halvings for halvings in reversed(range(BANDS)))], np.int32)


def singular_vectors(N: sp.csr_array, rank: int, seed: int | None, threads: int) -> np.ndarray:
    result = decompose(N, Request(rank, rough=True), dtype=np.float32, threads=threads, seed=seed)
    vectors = np.ascontiguousarray(result.Vt.T, np.float32)
    vectors *= result.s > 1e-3 * result.s.max(initial=0)  # vectors of the null space are arbitrary
    return vectors


def _user_weights(pairs: Histories) -> np.ndarray:
    return (1 / (pairs.lengths + DAMPING)).astype(np.float32)


def normalized(pairs: Histories, counts: np.ndarray) -> sp.csr_array:
    """N: the 0/1 matrix, divided on both sides by the roots of the damped counts."""
    return pairs.matrix(
        pairs.by_entry(np.sqrt(_user_weights(pairs))) * damping_of(counts)[pairs.items]
    )


def nearest_items(
    pairs: Histories,
    counts: np.ndarray,
    seed: int | None,
    threads: int,
    items: np.ndarray | None = None,
) -> tuple[sp.csr_array, np.ndarray]:
    """The rows of P for these items, or for all; and each entry's number of users."""
    weights, damping = _user_weights(pairs), damping_of(counts)
    if pairs.lengths.max() > LONGEST_HISTORY:
        draws = np.random.default_rng(seed).random(len(pairs.items), np.float32)
        pairs = pairs.where(
            draws * pairs.by_entry(pairs.lengths.astype(np.float32)) <= LONGEST_HISTORY
        )
    by_user = pairs.matrix(pairs.by_entry(weights))
    return item_neighbours(by_user, damping**SELECTION_POWER, NEIGHBOURS, threads, damping, items)


def item_features(
    pairs: Histories,
    items: np.ndarray | slice,
    vectors: np.ndarray,
    edges: np.ndarray,
    P: sp.csr_array,
) -> np.ndarray:
    """Of these items, whose rows `vectors` and `P` hold."""
    counts, weights = np.bincount(pairs.items, minlength=pairs.width), _user_weights(pairs)
    of_all = {
        "log_count": np.log(counts + DAMPING),
        "log_user_weight": np.log((weights @ pairs.matrix() + weights.mean()) / (counts + 1)),
        **_rating_features(pairs, counts),
    }
    leading = vectors[:, : edges[min(CORE_BANDS, len(edges) - 1)]]
    features = {name: column[items] for name, column in of_all.items()} | {
        "log_norm": np.log(np.einsum("ij,ij->i", leading, leading) + 1e-4),
        "log_degree": np.log(P.sum(axis=1) + 1e-2),
    }
    return np.column_stack([features[n] for n in ITEM_FEATURES if n in features]).astype(np.float32)


def _rating_features(pairs: Histories, counts: np.ndarray) -> dict[str, np.ndarray]:
    """An item's bias, and the log of the share of its ratings that are above the mean."""
    if pairs.strengths is None:
        return {}
    positives = pairs.item_sums((pairs.strengths > 0).astype(np.float32))
    usual = (positives.sum() + 1) / (counts.sum() + 2)
    return {
        "bias": item_biases(pairs, counts),
        "log_positive": np.log((positives + DAMPING * usual) / (counts + DAMPING)),
    }


def item_biases(pairs: Histories, counts: np.ndarray) -> np.ndarray:
    means = pairs.item_sums(pairs.strengths) / (counts + BIAS_DAMPING)
    lenience = pairs.by_entry(user_biases(pairs, means).astype(np.float32))
    return pairs.item_sums(pairs.strengths - lenience) / (counts + BIAS_DAMPING)


def residuals(pairs: Histories, of_items: np.ndarray) -> np.ndarray:
    """The standardized ratings, less these biases of the items and those of the users."""
    of_users = pairs.by_entry(user_biases(pairs, of_items))
    return (pairs.strengths - of_users - of_items[pairs.items]).astype(np.float32)


def user_biases(pairs: Histories, of_items: np.ndarray) -> np.ndarray:
    surprises = pairs.strengths - of_items.astype(np.float32)[pairs.items]
    return pairs.user_sums(surprises) / (pairs.lengths + USER_DAMPING)


def time_bins_of(pairs: Histories) -> np.ndarray:
    if pairs.times is None:
        return np.empty(0)
    sample = pairs.times[:: 1 + len(pairs.times) // 1_000_000] if len(pairs.times) else np.zeros(1)
    return np.quantile(sample, np.arange(1, TIME_BINS) / TIME_BINS)


def item_trends(pairs: Histories, starts: np.ndarray) -> np.ndarray:
    """For each item and time bin, the log of the share of its pairs that had just come in. It looks
    only back, so it means the same for the last bin as for any other."""
    if pairs.times is None:
        return np.empty((pairs.width, 0), np.float32)
    cells = pairs.items * np.int64(TIME_BINS) + np.searchsorted(starts, pairs.times)
    by_bin = (
        np.bincount(cells, minlength=pairs.width * TIME_BINS)
        .reshape(-1, TIME_BINS)
        .astype(np.float32)
    )
    since = np.arange(TIME_BINS) - np.arange(TIME_BINS)[:, None]
    fading = np.exp(-np.abs(since[..., None]) / TREND_DECAYS) * (since >= 0)[..., None]
    recent = by_bin @ fading.reshape(TIME_BINS, -1).astype(np.float32)
    return np.log((recent + 0.2) / (by_bin.sum(axis=1, keepdims=True) + DAMPING), dtype=np.float32)


def folded_in(N: sp.csr_array, V: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
    """These items' columns of N, regressed on N V. That gives V where V holds singular vectors.

    Dividing by s^2 alone would be a step of the power method, and a series of updates would turn
    every vector towards the first.
    """
    images = native_operand(N, np.float32).multiply(V, threads)
    products = native_operand(N[:, items].T, np.float32).multiply(images, threads)
    with blas_threads(1):  # so that the result is the same on any number of threads
        gram = (images.T @ images).astype(float)
        gram += (RIDGE * gram.trace() / max(1, len(gram)) + 1e-20) * np.eye(len(gram))
        return (products @ np.linalg.solve(gram, V.T @ V)).astype(np.float32)


def linked(graph: Neighbours, items: np.ndarray, P: sp.csr_array, shared: np.ndarray) -> Neighbours:
    """P replaces these items' rows, and each item joins the rows of its neighbours."""
    width, offsets = len(graph.offsets) - 1, graph.offsets
    is_fresh = np.zeros(width, bool)
    is_fresh[items] = True
    sources, back = np.repeat(items, np.diff(P.indptr)), ~is_fresh[P.indices]
    rows, columns = np.append(sources, P.indices[back]), np.append(P.indices, sources[back])

    is_kept = ~np.repeat(is_fresh, np.diff(offsets))
    places = np.flatnonzero(is_fresh[graph.items] & is_kept)
    owners = np.searchsorted(offsets, places, "right") - 1
    is_replaced = (
        pd.Series(owners * width + graph.items[places]).isin(rows * width + columns).to_numpy()
    )
    is_kept[places[is_replaced]] = False
    lengths = np.diff(offsets) * ~is_fresh - np.bincount(owners[is_replaced], minlength=width)

    order = np.argsort(rows, kind="stable")  # a row's new entries go after its old ones
    targets = np.cumsum(lengths)[rows[order]] + np.arange(len(rows))
    offsets = np.append(0, np.cumsum(lengths + np.bincount(rows, minlength=width)))
    is_old = np.ones(offsets[-1], bool)
    is_old[targets] = False

    def merged(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        values = np.empty(len(is_old), old.dtype)
        values[is_old], values[targets] = old[is_kept], new[order]
        return values

    return Neighbours(
        offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64),
        merged(graph.items, columns),
        merged(graph.weights, np.append(P.data, P.data[back])),
        merged(graph.shared, np.append(shared, shared[back])),
    )


def pruned(graph: Neighbours, counts: np.ndarray) -> Neighbours:
    """Each item keeps as many as a fit gives it, by the same measure."""
    lengths, scales = np.diff(graph.offsets), damping_of(counts) ** (SELECTION_POWER - 1)
    is_kept = np.ones(len(graph.items), bool)
    for length in np.unique(lengths[lengths > NEIGHBOURS]):  # rows of one length make a table
        places = graph.offsets[:-1][lengths == length, None] + np.arange(length)
        keys, excess = graph.weights[places] * scales[graph.items[places]], length - NEIGHBOURS
        is_kept[np.take_along_axis(places, keys.argpartition(excess)[:, :excess], axis=1)] = False
    offsets = np.append(0, np.cumsum(np.minimum(lengths, NEIGHBOURS))).astype(graph.offsets.dtype)
    return Neighbours(offsets, *(column[is_kept] for column in graph[1:]))
