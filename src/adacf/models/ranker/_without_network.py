"""What RankingCF answers without its network: the order beyond the candidates, similar items and
explanations. Each is GF-CF's, mixed with what the events and the item features say."""

import numpy as np

from adacf.models.ranker._gfcf import (
    SHRINKAGE,
    contributions,
    entry_weights,
    gfcf_scores,
    similarities,
)
from adacf.models.ranker.content_index import Catalogue
from adacf.models.ranker.features import Queries
from adacf.models.ranker.item_graph import Graph
from adacf.models.top_n import ListRequest, ScoredItems

# Interactions seldom give a cosine of over a quarter, where descriptions often do.
CONTENT_SCALE = 0.25
MOST_PRODUCTS = 1 << 19  # items times rank; beyond this, similar items are looked for nearby
SEEDS, SURPLUS = 4, 3  # closest neighbours whose own count too; candidates for each place of a list


def rough_scores(
    graph: Graph, catalogue: Catalogue | None, queries: Queries, among: np.ndarray
) -> np.ndarray:
    """Of these items, for one history, between -2 and 1."""
    scores = gfcf_scores(graph, queries, among)
    scores /= np.abs(scores).max() or 1
    if catalogue is None:
        return scores
    similar = catalogue.cosines(queries.rows.items, entry_weights(queries))
    similar = similar[among] / (similar.max() or 1)
    of_new = similar - 2 if graph.content is None else CONTENT_SCALE * similar
    return np.where(graph.counts[among] == 0, of_new, scores)


def similar(
    graph: Graph, catalogue: Catalogue | None, basket: np.ndarray, choice: ListRequest
) -> ScoredItems:
    """A large catalogue is searched only near the basket, if enough that may be listed is there."""
    is_scored = choice.allowed.copy()
    is_large = np.count_nonzero(is_scored) * graph.rank > MOST_PRODUCTS
    if is_large and not graph.exhaustive and graph.counts[basket].all():
        near = _near(graph, catalogue, basket)
        if np.count_nonzero(choice.prefers(np.flatnonzero(near))) >= SURPLUS * choice.n:
            is_scored &= near
    is_scored[basket] = False
    among = np.flatnonzero(is_scored)
    scores = sum(item_similarities(graph, catalogue, item, among) for item in basket)
    return choice.best_among(among, np.asarray(scores / len(basket)))


def _near(graph: Graph, catalogue: Catalogue | None, basket: np.ndarray) -> np.ndarray:
    """By item: whether it is a neighbour of the basket, or of one of its closest neighbours."""
    is_near, first = np.zeros(len(graph.counts), bool), graph.neighbours_of(basket, graph.shared)
    closest = first.items[np.argsort(-graph.damping[first.items] * first.strengths)[:SEEDS]]
    is_near[first.items] = is_near[graph.neighbours_of(closest, graph.shared).items] = True
    if catalogue is not None:
        is_near[catalogue.cubes[basket].indices] = True
    return is_near


def item_similarities(
    graph: Graph, catalogue: Catalogue | None, item: int, among: np.ndarray
) -> np.ndarray:
    count = graph.counts[item]
    if catalogue is None or (graph.content is None and count > 0):
        return similarities(graph, item, among)
    cosines = np.minimum(catalogue.cosines(np.array([item]), np.ones(1, np.float32))[among], 1)
    if count == 0:
        return cosines
    shares = _content_share(np.minimum(graph.counts[among], count))
    return similarities(graph, item, among) + CONTENT_SCALE * shares * cosines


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
