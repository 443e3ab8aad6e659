"""The SVD model of Sarwar et al. (2000): fill, factor, and average the nearest neighbours."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.training import mean_for_unseen
from adacf.lowrank.goal import Goal
from adacf.lowrank.lanczos import lanczos
from adacf.lowrank.operators import Operator, RankOneUpdate, SparseOperator
from adacf.models.adaptive.neighbours import Neighbours
from adacf.models.top_n import unit_rows
from adacf.native.slabs import threaded_slabs


def filled(tall: sp.csr_array, threads: int) -> Operator:
    """Each column's gaps filled with its mean, less the mean of all: sparse plus rank one."""
    counts = np.bincount(tall.indices, minlength=tall.shape[1])
    means = np.where(counts > 0, tall.sum(axis=0) / np.maximum(counts, 1), tall.data.mean())
    deviations = sp.csr_array(
        (tall.data - means[tall.indices], tall.indices, tall.indptr), tall.shape
    )
    sparse = SparseOperator(deviations, np.float64, threads)
    return RankOneUpdate(sparse, np.ones(tall.shape[0]), means - means.mean())


def run(task: RatingTask, rank: int | None = None) -> Fitted:
    assert rank is not None
    matrix = task.train.to_matrix()
    among_users = matrix.shape[0] <= matrix.shape[1]
    tall = matrix.T.tocsr() if among_users else matrix
    goal, rng = Goal(min(rank, *tall.shape)), np.random.default_rng(task.seed)
    with threaded_slabs(task.threads) as slabs:
        _, s, short = lanczos(filled(tall, task.threads), goal, rng, slabs, lambda *_: None)
    unit = unit_rows((short * np.sqrt(s))[:, : goal.rank].astype(np.float32))
    neighbours, mean = Neighbours(tall, "released"), matrix.data.mean()

    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        rows, cols = (items, users) if among_users else (users, items)
        return np.nan_to_num(neighbours.predict(unit, rows, cols, task.threads), nan=mean)

    return Fitted(mean_for_unseen(task.train)(predict), goal.rank)


METHOD = Method("cf", "SVD model", run, grid={"rank": [1, 2, 5, 10, 20, 40, 80]})
