"""Low ratings and returns, and the items that they keep off a list.

Whoever rated a film at all goes on to watch others like it, so a network that learns from held-out
rows takes even the lowest rating as interest. In a long history the other ratings set that right.
In a short one nothing does, so there a dislike is taken out, and its neighbours are marked down.
"""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.models.lookup import History, Lookup, index_pairs
from adacf.models.ranker.histories import Histories
from adacf.models.training import TrainingData
from adacf.ratings.table import Ratings

LOW_SHARE = 0.35  # of the range of ratings: up to 2 of 5 stars, or 4 of 10
SHORT_HISTORY = 8  # other items; from there on, a dislike is left to the network
NEIGHBOURS = 60  # of a disliked item, which it marks down: the nearer, the more
REPULSION = 4.0  # what the nearest loses, in the log of its score


class Dislikes(NamedTuple):
    """One history's."""

    items: np.ndarray
    weights: np.ndarray  # 1 for the lowest rating alone, and 0 in a long history


def low_ratings(histories: Histories, data: TrainingData) -> np.ndarray:
    """By entry: from 0 for no dislike to 1 for the lowest rating."""
    scale = data.scale
    if data.meaning != "ratings" or histories.values is None:
        return np.zeros(len(histories.items))
    limit = min(scale.lowest + LOW_SHARE * (scale.highest - scale.lowest), scale.mean)
    depths = (limit - histories.values) / (limit - scale.lowest or 1)
    return np.where(depths > 0, (1 + np.minimum(depths, 1)) / 2, 0)


def taken_out(
    histories: Histories, data: TrainingData, returned: sp.csr_array | None
) -> tuple[Histories, dict[int, Dislikes]]:
    """The histories without the dislikes that repel; and by history, those and its returns."""
    degrees = low_ratings(histories, data)
    if returned is None and not degrees.any():
        return histories, {}
    others = histories.user_sums(degrees == 0)
    fading = np.maximum(1 - others / SHORT_HISTORY, 0)
    is_out = (degrees > 0) & (histories.by_entry(fading) > 0)
    has_any = histories.user_sums(is_out) > 0
    if returned is not None:
        has_any |= np.diff(returned.indptr) > 0
    dislikes = {}
    for row in np.flatnonzero(has_any).tolist():
        own = slice(*histories.offsets[row : row + 2])
        items, weights = histories.items[own][is_out[own]], degrees[own][is_out[own]]
        if returned is not None:
            back = returned.indices[slice(*returned.indptr[row : row + 2])]
            items, weights = np.append(items, back), np.append(weights, np.ones(len(back)))
        dislikes[row] = Dislikes(items, weights * fading[row])
    return histories.where(~is_out) if is_out.any() else histories, dislikes


def repulsion(weight: float, count: int) -> np.ndarray:
    """The factors on the scores of a disliked item's nearest items, in order."""
    return np.exp(-REPULSION * weight * (1 - np.arange(count) / NEIGHBOURS) ** 2)


def returned_pairs(
    events: Ratings, users: Lookup, items: Lookup, data: TrainingData, before: sp.csr_array | None
) -> sp.csr_array | None:
    """Users by items: what was sent back, with nothing of it kept. None if nothing was."""
    pairs = [] if before is None else [np.array(before.nonzero())]
    if events.kind == "counts" and (is_return := events.values < 0).any():
        pairs.append(np.array(index_pairs(users, items, events.take(is_return))))
    if not pairs:
        return None
    every = np.hstack(pairs)
    rows, columns = every[:, (every >= 0).all(axis=0)]
    back = sp.csr_array((np.ones(len(rows), bool), (rows, columns)), data.shape)
    back = back > data.like(np.ones(data.raw.nnz, bool))
    return back if back.nnz else None


def without_returns(history: History, width: int) -> tuple[History, sp.csr_array | None]:
    """A history of counts as a fit would take it, and the items of which nothing was kept."""
    if not (is_return := history.values < 0).any():
        return history, None
    totals = np.bincount(history.items, np.nan_to_num(history.values, nan=1), width)
    is_back = np.zeros(width, bool)
    is_back[history.items[is_return]] = totals[history.items[is_return]] <= 0
    return history.take(~is_return & ~is_back[history.items]), sp.csr_array(is_back[None])
