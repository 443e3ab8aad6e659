"""The GF-CF score, which needs no network: the history times P + 0.3 V V.T.

It is a sum over the history, so it can order every item, and say what each entry brought.
"""

import numpy as np

from adacf.models.ranker._candidates import Queries
from adacf.models.ranker._graph import Graph
from adacf.models.ranking import unit_rows

LOW_RANK_SHARE = 0.3
SHRINKAGE = 5  # users; a cosine that rests on fewer is mostly chance


def entry_weights(queries: Queries) -> np.ndarray:
    """An entry counts in full from the mean rating up, and the less, the lower it is."""
    strengths = queries.rows.strengths
    liking = 1 if strengths is None else np.exp(np.minimum(strengths, 0) * 2)
    return queries.weightings[:, 0] * liking


def gfcf_scores(graph: Graph, queries: Queries) -> np.ndarray:
    """Of every item, for one history."""
    items, weights = queries.rows.items, entry_weights(queries)
    low_rank = graph.vectors @ (weights @ graph.vectors[items])
    return (weights @ graph.matrix[items] + LOW_RANK_SHARE * low_rank) * graph.boost


def contributions(graph: Graph, queries: Queries, item: int) -> np.ndarray:
    """Each entry's share of what speaks for the item; below 0 if it speaks against."""
    items = queries.rows.items
    near = graph.matrix[items][:, [item]].toarray()[:, 0]
    terms = entry_weights(queries) * (
        near + LOW_RANK_SHARE * (graph.vectors[items] @ graph.vectors[item])
    )
    terms = np.where(items == item, 0, terms.astype(float))
    return terms / (np.maximum(terms, 0).sum() or 1)


def similarities(graph: Graph, item: int) -> np.ndarray:
    """The mean of two cosines: of the items' users, and of their vectors, each shrunk if rare."""
    row = slice(*graph.neighbour_offsets[item : item + 2])
    shared = np.zeros(len(graph.counts))
    shared[graph.neighbours[row]] = graph.shared[row]
    sizes, unit = np.sqrt(graph.counts * float(graph.counts[item])), unit_rows(graph.vectors)
    fewer = np.minimum(graph.counts, graph.counts[item])
    return (shared / (sizes + SHRINKAGE) + unit @ unit[item] * fewer / (fewer + SHRINKAGE)) / 2
