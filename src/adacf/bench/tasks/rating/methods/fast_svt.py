"""Fast singular value thresholding (Feng, Yu and Li 2018).

Its authors set the step by hand, and here it follows from the centred ratings. Each SVD starts from
the last one's vectors, since from random ones it diverges on large data.
"""

from functools import partial

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Fitted, Grid, Method, Predict, RatingTask
from adacf.bench.records import DIVERGED, OUT_OF_ITERATIONS
from adacf.bench.tasks.rating.training import EarlyStopping, Units, mean_for_unseen
from adacf.lowrank.dense import Factors, eig_svd, gaussian, lu, orth
from adacf.lowrank.operators import Operator, SparseOperator
from adacf.native.kernels import pair_dots
from adacf.ratings.table import Ratings

OVERSAMPLING = RANK_STEP = 5
DECAY_EVERY = 50
DIVERGENCE = 1.5  # times the least training error so far
RUNAWAY = 40  # ranks beyond twice the best one's: such a run has diverged, and only gets slower


class KrylovSvd:
    """Randomized block Krylov SVD that starts from the vectors of its last call.

    The iterate's values crowd around the threshold, where a fresh random start cannot resolve
    them. Its errors then add up, and on large data the iteration diverges.
    """

    def __init__(self, rng: np.random.Generator) -> None:
        self.rng, self.blocks = rng, 2
        self.vectors: np.ndarray | None = None

    def __call__(self, Y: Operator, rank: int, may_reuse: bool = True) -> Factors:
        width = min(rank + OVERSAMPLING, Y.shape[1])
        start = self.vectors[:, :width] if may_reuse and self.vectors is not None else None
        if missing := width - (0 if start is None else start.shape[1]):
            fresh = lu(Y.T @ gaussian(self.rng, Y.shape[0], missing, Y.dtype))
            start = fresh if start is None else np.hstack([start, fresh])
        blocks = [np.ascontiguousarray(start)]
        for _ in range(self.blocks):
            blocks.append(lu(Y.gram(blocks[-1])))
        basis = orth(np.hstack(blocks))
        left, s, small = eig_svd(Y @ basis)
        self.vectors = basis @ small[:, :width]
        return left[:, :rank], s[:rank], self.vectors[:, :rank]


def crowding(train: Ratings) -> float:
    """The density around a typical rating: nnz / (m n) if ratings fall uniformly.

    The authors' step is 1.2 over the plain density, but they set 4 to 5 by hand for MovieLens,
    where it diverges. 1.2 over this density gives about that there, and carries to other data.
    """
    users, items = (
        np.square(np.bincount(side), dtype=float).sum() for side in (train.users, train.items)
    )
    return float(users * items / float(len(train)) ** 3)


def run(
    task: RatingTask,
    tolerance: float = 0.2,
    threshold: float = 5.0,
    stride: float = 1.2,
    center: bool = True,
    patience: int = 0,
    iterations: int = 500,
    most_rank: int | None = None,
) -> Fitted:
    """Ends when the training error is within `tolerance` of the ratings' norm, or by `patience`.

    With `patience`, it also ends before its rank passes `most_rank`.
    Uncentred, the shrinkage drags rarely rated items towards 0, and the global mean does better.
    """
    train, guard = task.train, mean_for_unseen(task.train)
    units = Units(train.values.mean() if center else 0)
    wide = train.shape[0] < train.shape[1]
    positions = (train.items, train.users) if wide else (train.users, train.items)
    M = sp.csr_array((units.targets(train), positions), shape=sorted(train.shape, reverse=True))
    rows, tau, size = M.tocoo().row, threshold * M.shape[1], np.linalg.norm(train.values)
    decompose = KrylovSvd(np.random.default_rng(task.seed))

    def operator(values: np.ndarray) -> Operator:
        return SparseOperator(
            sp.csr_array((values, M.indices, M.indptr), M.shape), np.float32, task.threads
        )

    def predictor(left: np.ndarray, right: np.ndarray) -> Predict:
        return guard(units.ratings(partial(pair_dots, *((right, left) if wide else (left, right)))))

    step = stride / crowding(train)
    largest = float(decompose(operator(M.data), 1, False)[1][0]) or 1.0
    Y = np.ceil(tau / (step * largest)) * step * M.data
    stopping, rank, error = EarlyStopping(train, task.validation, patience), 0, np.inf
    least, flag = float(np.linalg.norm(M.data) / (size or 1)), None  # the error at rank 0
    for iteration in range(1, iterations + 1):
        current, wanted, most = operator(Y), rank + 1, np.inf
        if stopping.best_step:
            most = min(2 * stopping.best[0].shape[1] + RUNAWAY, most_rank or np.inf)
        left, s, right = decompose(current, wanted)
        while s[-1] > tau and wanted < M.shape[1] and wanted <= most:
            wanted += RANK_STEP
            left, s, right = decompose(current, wanted)
        if wanted > most:
            break
        rank = int((s > tau).sum())
        factors = left[:, :rank] * (s[:rank] - tau).astype(np.float32), right[:, :rank].copy()
        fitted = pair_dots(*factors, rows, M.indices, task.threads)
        residual = M.data - np.clip(fitted, M.data.min(), M.data.max())
        previous, error = error, float(np.linalg.norm(residual) / (size or 1))
        least = min(least, error)
        if not patience and not error < DIVERGENCE * least + 1e-6:
            flag = DIVERGED
            break
        if patience and stopping.should_stop(predictor(*factors), partial(tuple, factors)):
            break
        if error < tolerance:
            break
        # A rising error asks for a more accurate SVD; the bound keeps a long rise affordable.
        decompose.blocks = min(decompose.blocks + 1, 6) if error > previous else 1
        step /= 1.1 if iteration % DECAY_EVERY == 0 else 1
        Y += step * residual
    else:
        flag = OUT_OF_ITERATIONS
    factors = stopping.best if patience else factors
    details = {"iterations": iteration, "training_error": round(error, 4)}
    return Fitted(predictor(*factors), factors[0].shape[1], details, flag=flag)


GRID: Grid = {
    "threshold": [0.02, 0.05, 0.15, 0.5, 1.5, 5.0, 15.0, 50.0],
    "stride": [0.01, 0.03, 0.1, 0.3, 0.6, 1.2, 2.4, 4.8, 9.6],
    "tolerance": [0.0],
    "patience": [15],
}
METHOD = Method("cf", "Fast SVT", run, GRID)
