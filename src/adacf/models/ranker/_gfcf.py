"""The GF-CF score, which needs no network: the history times P + 0.3 V V.T.

It is a sum over the history, so it can order every item, and say what each entry brought.
"""

import numpy as np

from adacf.models.ranker._candidates import Queries
from adacf.models.ranker._content import Catalogue
from adacf.models.ranker._graph import Graph
from adacf.models.ranking import unit_rows

LOW_RANK_SHARE = 0.3
SHRINKAGE = 5  # users; a cosine that rests on fewer is mostly chance


def _weights(queries: Queries) -> np.ndarray:
    """An entry counts in full from the mean rating up, and the less, the lower it is."""
    strengths = queries.rows.strengths
    liking = 1 if strengths is None else np.exp(np.minimum(strengths, 0) * 2)
    return queries.weightings[:, 0] * liking


def gfcf_scores(graph: Graph, queries: Queries) -> np.ndarray:
    """Of every item, for one history."""
    items, weights = queries.rows.items, _weights(queries)
    low_rank = graph.vectors @ (weights @ graph.vectors[items])
    return (weights @ graph.matrix[items] + LOW_RANK_SHARE * low_rank) * graph.boost


def contributions(graph: Graph, queries: Queries, item: int) -> np.ndarray:
    """Each entry's share of what speaks for the item; below 0 if it speaks against."""
    items = queries.rows.items
    near = graph.matrix[items][:, [item]].toarray()[:, 0]
    terms = _weights(queries) * (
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


def event_contributions(graph: Graph, queries: Queries, item: int) -> np.ndarray:
    """`contributions`, mixed with each entry's share of the transitions to the item, and with the
    item's own entry. They weigh 1, 2 and 4, as their sources do among the candidates."""
    assert graph.dynamics is not None
    assert queries.events is not None
    items, events = queries.rows.items, queries.events
    terms = contributions(graph, queries, item)
    if graph.dynamics.ordered:
        shares = graph.dynamics.transitions.matrix[events.items][:, [item]].toarray()[:, 0]
        ages = events.basket_ages
        votes = np.sqrt(shares) * (0.4 * 0.6**ages + 0.05 * 0.9**ages)
        votes = np.bincount(np.searchsorted(items, events.items), votes, len(items))
        terms += 2 * votes / (votes.sum() or 1)
    terms += 4 * (items == item) * graph.dynamics.repeats
    return terms / (np.maximum(terms, 0).sum() or 1)


def content_scores(catalogue: Catalogue, queries: Queries) -> np.ndarray:
    """Of every item, for one history."""
    return catalogue.cosines(queries.rows.items, _weights(queries))


def content_contributions(catalogue: Catalogue, queries: Queries, item: int) -> np.ndarray:
    items = queries.rows.items
    cosines = catalogue.rows[items] @ catalogue.rows[[item]].toarray()[0]
    terms = _weights(queries) * cosines.astype(float) ** 3 * (items != item)
    return terms / (terms.sum() or 1)


def content_shares(counts: np.ndarray) -> np.ndarray:
    """How far a description stands in for so many interactions."""
    return SHRINKAGE / (counts + SHRINKAGE)
