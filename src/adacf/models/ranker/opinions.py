"""What a short history's ratings and returns do to its list, beyond the network.

Whoever rated a film at all goes on to watch others like it, so a network that learns from held-out
rows takes even the lowest rating as interest. In a long history the other ratings set that right.
In a short one nothing does, so there a dislike is taken out, and its neighbours are marked down.
A network with order learns what is rated next in one sitting, which is only loosely like what was
liked. So there the neighbours of a few high ratings are marked up.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.models.ranker.corpus import Signals
from adacf.models.ranker.histories import Histories
from adacf.models.training import TrainingData

LOW_SHARE = 0.35  # of the range of ratings: up to 2 of 5 stars, or 4 of 10
NEIGHBOURS = 60  # of an item, which an opinion reaches: the nearer, the more
# What the nearest loses or gains in the log of its score, and beside how many other items nothing.
REPULSION, REPULSION_ENDS = 4.0, 8
ATTRACTION, ATTRACTION_ENDS = 1.2, 3


class Opinions(NamedTuple):
    """One history's."""

    rejected: np.ndarray  # items that are not in it any more, and must not be listed
    items: np.ndarray
    pulls: np.ndarray  # of each of those on its nearest item; below 0 it repels

    def factors(self, nearest: Callable[[int], np.ndarray], width: int) -> np.ndarray:
        """On the items' scores."""
        logs = np.zeros(width)
        for item, pull in zip(self.items.tolist(), self.pulls, strict=True):
            near = nearest(item)
            logs[near] += pull * (1 - np.arange(len(near)) / NEIGHBOURS) ** 2
        return np.exp(logs, out=np.ones(width), where=logs != 0)


def with_opinions(
    histories: Histories, returned: sp.csr_array | None, data: TrainingData, signals: Signals
) -> tuple[Histories, dict[int, Opinions]]:
    """The histories without the dislikes that repel; and the opinions of those that have any."""
    if not signals.dislikes or (returned is None and data.meaning != "ratings"):
        return histories, {}
    dislikes = _dislikes(histories, data)
    others = histories.user_sums(dislikes == 0)
    repulsions = REPULSION * np.maximum(1 - others / REPULSION_ENDS, 0)
    if returned is None and not repulsions.any():
        return histories, {}
    pulls = -dislikes * histories.by_entry(repulsions)
    if signals.order and signals.taste and histories.strengths is not None:
        attractions = ATTRACTION * np.maximum(1 - (others - 1) / ATTRACTION_ENDS, 0)
        pulls += histories.strengths.clip(0, 1) * histories.by_entry(attractions)
    if returned is None:
        returned = sp.csr_array((len(histories), histories.width))
    opinions = {}
    for row in np.flatnonzero(histories.user_sums(pulls != 0) + np.diff(returned.indptr)).tolist():
        own = slice(*histories.offsets[row : row + 2])
        back = returned.indices[slice(*returned.indptr[row : row + 2])]
        items = np.append(histories.items[own], back)
        each = np.append(pulls[own], np.full(len(back), -repulsions[row]))
        rejected = np.append(histories.items[own][pulls[own] < 0], back)
        opinions[row] = Opinions(rejected, items[each != 0], each[each != 0])
    return histories.where(pulls >= 0), opinions


def _dislikes(histories: Histories, data: TrainingData) -> np.ndarray:
    """By entry: 0 for none, and from a half for a low rating to 1 for the lowest."""
    scale = data.scale
    if data.meaning != "ratings" or histories.values is None:
        return np.zeros(len(histories.items))
    limit = min(scale.lowest + LOW_SHARE * (scale.highest - scale.lowest), scale.mean)
    depths = (limit - histories.values) / (limit - scale.lowest or 1)
    return np.where(depths > 0, (1 + np.minimum(depths, 1)) / 2, 0)
