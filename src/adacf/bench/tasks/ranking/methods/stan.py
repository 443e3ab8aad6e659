"""STAN (Garg et al. 2019): the nearest sessions, with three decays for order and time."""

import numpy as np
import scipy.sparse as sp
from scipy.stats import rankdata

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.bench.tasks.ranking.neighbours import largest_per_row
from adacf.bench.tasks.ranking.summaries import ranker_of


def _decayed(ages: sp.csr_array, scale: float) -> sp.csr_array:
    return sp.csr_array((np.exp((1 - ages.data) / scale), ages.indices, ages.indptr), ages.shape)


def _shared_ages(own: sp.csr_array, others: sp.csr_array) -> np.ndarray:
    """Row by row: the age, in the other session, of the latest own item that it has too."""
    here, there = own * others.sign(), others * own.sign()
    here.sort_indices()
    there.sort_indices()
    rows = np.repeat(np.arange(here.shape[0]), np.diff(here.indptr))
    return there.data[np.lexsort((here.data, rows))[here.indptr[:-1]]]


def run(
    task: RankingTask,
    neighbours: int = 500,
    own_scale: float = 2.0,
    neighbour_scale: float = 4.0,
    recency: float = 0.0,
) -> Ranker:
    """A weight falls by e over `own_scale` clicks back in the session, and over `neighbour_scale`
    clicks from the shared item in a neighbour. The oldest session weighs e^-recency."""
    sessions, train = Baskets.of(task.train).last_ages(), task.train
    ends = np.full(train.shape[0], -np.inf)
    np.maximum.at(ends, train.users, np.asarray(train.times))
    weights = np.exp(recency * (rankdata(ends) / len(ends) - 1))
    weights /= np.sqrt(np.maximum(np.diff(sessions.indptr), 1))
    by_item = sp.csr_array(sessions.sign().T * weights, dtype=np.float32)

    def scores(own: sp.csr_array) -> sp.csr_array:
        nearest = largest_per_row(_decayed(own, own_scale) @ by_item, neighbours)
        theirs = sessions[nearest.indices]
        shared = _shared_ages(own[nearest.tocoo().row], theirs)
        distances = np.abs(theirs.data - np.repeat(shared, np.diff(theirs.indptr)))
        theirs.data = np.exp(-distances / neighbour_scale)
        places = np.arange(nearest.nnz), nearest.indptr
        return sp.csr_array((nearest.data, *places), (own.shape[0], nearest.nnz)) @ theirs

    return ranker_of(task, lambda rows: Baskets.of(rows).last_ages(), scores)


_SCALES = [0.25, 0.5, 1.0, 2.0, 4.0, 8.0, 16.0, 64.0]
GRID: Grid = {
    "neighbours": [50, 100, 200, 500, 1000, 2000, 4000],
    "own_scale": _SCALES,
    "neighbour_scale": _SCALES,
    "recency": [0.0, 0.3, 1.0, 3.0, 10.0],
}
METHOD = Method("ranking", "STAN", run, GRID)
