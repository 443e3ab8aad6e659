"""TIFU-KNN (Hu et al. 2020): a user's decayed item frequencies, mixed with the nearest users'."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.ratings.table import Ratings


def basket_weights(baskets: Baskets, groups: int, within: float, between: float) -> np.ndarray:
    """A history is cut into groups of equal size, the later ones larger by one if need be. Each
    group is a decayed mean of its baskets, and the history a decayed mean of its groups."""
    lengths = np.bincount(baskets.users)[baskets.users]
    count = np.minimum(groups, lengths)
    size, larger = np.divmod(lengths, count)
    beyond = baskets.ages - larger * (size + 1)
    group = np.where(beyond < 0, baskets.ages // (size + 1), larger + beyond // size)
    age = np.where(beyond < 0, baskets.ages % (size + 1), beyond % size)
    return within**age / (size + (beyond < 0)) * between**group / count


def run(
    task: RankingTask,
    neighbours: int = 300,
    groups: int = 7,
    within: float = 0.9,
    between: float = 0.7,
    own_share: float = 0.7,
) -> Ranker:
    def vectors_of(rows: Ratings) -> sp.csr_array:
        baskets = Baskets.of(rows)
        return baskets.histories(basket_weights(baskets, groups, within, between))

    vectors = vectors_of(task.train)
    squares, by_item = vectors.power(2).sum(axis=1), vectors.T.tocsr()
    squares[squares == 0] = np.inf
    count = max(1, min(neighbours, len(squares) - 1))

    def scores(own: sp.csr_array, users: np.ndarray | None = None) -> sp.csr_array:
        distances = squares - 2 * (own @ by_item).toarray()
        if users is not None:
            distances[np.arange(len(users)), users] = np.inf
        nearest = np.argpartition(distances, count - 1, axis=1)[:, :count]
        shares = np.full(nearest.size, (1 - own_share) / count, np.float32)
        offsets = count * np.arange(own.shape[0] + 1)
        mixing = sp.csr_array((shares, nearest.ravel(), offsets), distances.shape)
        return own_share * own + mixing @ vectors

    lists = task.top_n(lambda users: scores(vectors[users], users))
    return Ranker(lists, fold_in=task.fold_in(lambda rows: scores(vectors_of(rows))))


GRID: Grid = {
    "neighbours": [10, 30, 100, 300, 900, 2700],
    "groups": [1, 2, 3, 5, 7, 11, 19],
    "within": [0.3, 0.5, 0.7, 0.8, 0.9, 1.0],
    "between": [0.3, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0],
    "own_share": [0.0, 0.1, 0.2, 0.3, 0.5, 0.7, 0.9, 1.0],
}
METHOD = Method("ranking", "TIFU-KNN", run, GRID)
