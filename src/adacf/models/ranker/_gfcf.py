"""The GF-CF score, which needs no network: the history times P + 0.3 V V.T.

It is a sum over the history, so it can order every item, and say what each entry brought.
"""

import numpy as np

from adacf.models.ranker.features import Queries
from adacf.models.ranker.item_graph import Graph
from adacf.native.kernels import pair_dots

LOW_RANK_SHARE = 0.3
SHRINKAGE = 5  # users; a cosine that rests on fewer is mostly chance


def entry_weights(queries: Queries) -> np.ndarray:
    """An entry counts in full from the mean rating up, and the less, the lower it is."""
    strengths = queries.rows.strengths
    liking = 1 if strengths is None else np.exp(np.minimum(strengths, 0) * 2)
    return queries.weightings[:, 0] * liking


def gfcf_scores(graph: Graph, queries: Queries, among: np.ndarray | None = None) -> np.ndarray:
    """Of these items, or of all, for one history."""
    items, weights = queries.rows.items, entry_weights(queries)
    near, profile = graph.neighbours_of(items, graph.weights), weights @ graph.vectors[items]
    sums = np.bincount(near.items, near.by_entry(weights) * near.strengths, near.width)
    places = slice(None) if among is None else among
    return (sums[places] + LOW_RANK_SHARE * _products(graph, profile, among)) * graph.boost[places]


def _products(graph: Graph, vector: np.ndarray, among: np.ndarray | None) -> np.ndarray:
    """On the core, which copies no row and starts none of BLAS's threads."""
    among = np.arange(len(graph.vectors)) if among is None else among
    return pair_dots(graph.vectors, vector.astype(np.float32)[None], among, np.zeros_like(among))


def contributions(graph: Graph, queries: Queries, item: int) -> np.ndarray:
    """Each entry's share of what speaks for the item; below 0 if it speaks against."""
    items = queries.rows.items
    near = graph.matrix[items][:, [item]].toarray()[:, 0]
    terms = entry_weights(queries) * (
        near + LOW_RANK_SHARE * (graph.vectors[items] @ graph.vectors[item])
    )
    terms = np.where(items == item, 0, terms.astype(float))
    return terms / (np.maximum(terms, 0).sum() or 1)


def similarities(graph: Graph, item: int, among: np.ndarray | None = None) -> np.ndarray:
    """The mean of two cosines: of the items' users, and of their vectors, each shrunk if rare."""
    row, places = (
        slice(*graph.neighbour_offsets[item : item + 2]),
        slice(None) if among is None else among,
    )
    shared, counts = np.zeros(len(graph.counts), np.float32), graph.counts[places]
    shared[graph.neighbours[row]] = graph.shared[row]
    sizes, fewer = (
        np.sqrt(counts * float(graph.counts[item])),
        np.minimum(counts, graph.counts[item]),
    )
    unit = graph.vectors[item] * graph.inverse_norms[item]
    cosines = _products(graph, unit, among) * graph.inverse_norms[places]
    return (shared[places] / (sizes + SHRINKAGE) + cosines * fewer / (fewer + SHRINKAGE)) / 2
