"""Content kNN: an item's score is the sum over the history of its cosines, each to some power."""

import numpy as np
import scipy.sparse as sp
from sklearn.utils.extmath import safe_sparse_dot

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.content import item_vectors
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of

CELLS_PER_BLOCK = 1 << 22
DENSE_SHARE = 0.1  # embeddings are multiplied as dense arrays


def weights(task: RankingTask, power: float, neighbours: int, normalization: float) -> sp.csr_array:
    """A candidate keeps its nearest known items, and is divided by their sum to `normalization`."""
    vectors, R = item_vectors(task), task.matrix()
    known = np.flatnonzero(R.sum(axis=0))
    targets = np.arange(R.shape[1]) if task.candidates is None else task.candidates
    by_term, count, blocks = vectors[known].T.tocsr(), min(neighbours, len(known)), []
    if vectors.nnz > DENSE_SHARE * vectors.shape[0] * vectors.shape[1]:
        vectors, by_term = vectors.toarray(), by_term.toarray()
    for block in np.array_split(targets, 1 + len(targets) * len(known) // CELLS_PER_BLOCK):
        cosines = safe_sparse_dot(vectors[block], by_term, dense_output=True)
        nearest = np.argpartition(-cosines, count - 1, axis=1)[:, :count]
        kept = np.maximum(np.take_along_axis(cosines, nearest, axis=1), 0) ** power
        kept /= (kept.sum(axis=1, keepdims=True) + 1e-6) ** normalization
        places = known[nearest].ravel(), np.repeat(block, count)
        blocks.append(sp.coo_array((kept.ravel(), places), (R.shape[1],) * 2))
    entries = [
        np.concatenate([getattr(b, part) for b in blocks]) for part in ("data", "row", "col")
    ]
    return sp.csr_array((entries[0], (entries[1], entries[2])), (R.shape[1],) * 2)


def run(
    task: RankingTask,
    power: float = 2.0,
    neighbours: int = 300,
    normalization: float = 0.0,
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    W = weights(task, power, neighbours, normalization)
    values = values_of(task, positives_only, value_power)
    return ranker_of(task, values, lambda histories: histories @ W, fading=fading, trend=trend)


GRID: Grid = {
    "power": [0.25, 0.5, 1.0, 1.5, 2.0, 3.0, 4.0, 6.0],
    "neighbours": [30, 100, 300, 1000, 3000, 10000],
    "normalization": [-0.25, 0.0, 0.25, 0.5, 0.75, 1.0],
    **FORMS,
    **TIMES,
}
METHOD = Method("ranking", "Content kNN", run, GRID)
