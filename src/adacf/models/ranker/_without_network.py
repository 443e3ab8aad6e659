"""What RankingCF answers without its network: the order beyond the candidates, similar items and
explanations. Each is GF-CF's, mixed with what the events and the item features say."""

import numpy as np

from adacf.models.ranker._candidates import Queries
from adacf.models.ranker._content import Catalogue
from adacf.models.ranker._gfcf import (
    SHRINKAGE,
    contributions,
    entry_weights,
    gfcf_scores,
    similarities,
)
from adacf.models.ranker._graph import Graph

# Interactions seldom give a cosine of over a quarter, where descriptions often do.
CONTENT_SCALE = 0.25


def rough_scores(graph: Graph, catalogue: Catalogue | None, queries: Queries) -> np.ndarray:
    """Of every item, for one history, between -2 and 1."""
    scores = gfcf_scores(graph, queries).astype(float)
    scores /= np.abs(scores).max() or 1
    if catalogue is None:
        return scores
    similar = catalogue.cosines(queries.rows.items, entry_weights(queries))
    similar /= similar.max() or 1
    of_new = similar - 2 if graph.content is None else CONTENT_SCALE * similar
    return np.where(graph.counts == 0, of_new, scores)


def item_similarities(graph: Graph, catalogue: Catalogue | None, item: int) -> np.ndarray:
    found, count = similarities(graph, item), graph.counts[item]
    if catalogue is None or (graph.content is None and count > 0):
        return found
    cosines = np.minimum(catalogue.cosines(np.array([item]), np.ones(1, np.float32)), 1)
    shares = _content_share(np.minimum(graph.counts, count))
    return cosines if count == 0 else found + CONTENT_SCALE * shares * cosines


def effects(graph: Graph, catalogue: Catalogue | None, queries: Queries, item: int) -> np.ndarray:
    """Each entry's share of what speaks for the item."""
    items, count = queries.rows.items, graph.counts[item]
    terms = contributions(graph, queries, item)
    if (dynamics := graph.dynamics) is not None and (events := queries.events) is not None:
        # Transitions weigh 2 and the item's own entry 4, as their sources do among the candidates.
        if dynamics.ordered:
            shares, ages = dynamics.transitions.matrix[events.items][:, [item]], events.basket_ages
            votes = np.sqrt(shares.toarray()[:, 0]) * (0.4 * 0.6**ages + 0.05 * 0.9**ages)
            terms += 2 * _shares(
                np.bincount(np.searchsorted(items, events.items), votes, len(items))
            )
        terms = _shares(terms + 4 * (items == item) * dynamics.repeats)
    if catalogue is None or (graph.content is None and count > 0):
        return terms
    cosines = (catalogue.rows[items] @ catalogue.rows[[item]].toarray()[0]).astype(float)
    described, share = (
        _shares(entry_weights(queries) * cosines**3 * (items != item)),
        _content_share(count),
    )
    return _shares((1 - share) * terms + share * described)


def _content_share(counts: np.ndarray) -> np.ndarray:
    """How far a description stands in for so many interactions."""
    return SHRINKAGE / (counts + SHRINKAGE)


def _shares(terms: np.ndarray) -> np.ndarray:
    return terms / (np.maximum(terms, 0).sum() or 1)
