"""Regularized matrix factorization (Koren et al. 2009) without biases, by compiled SGD."""

from functools import partial

import numpy as np

import adacf._core as core
from adacf.bench.methods.base import Fitted, Grid, Method, Predict, RatingTask
from adacf.bench.records import DIVERGED, OUT_OF_ITERATIONS
from adacf.bench.tasks.rating.training import EarlyStopping, Units, mean_for_unseen
from adacf.native.kernels import pair_dots

# Once the biases are learned, the error rises for a while before the other factors grow from their
# small start. With 5 epochs of patience, a run ended on that plateau.
PATIENCE = 40


def run(
    task: RatingTask,
    rank: int | None = None,
    learning_rate: float = 0.01,
    regularization: float = 0.05,
    standard: bool = False,
    epochs: int = 400,
    patience: int = PATIENCE,
) -> Fitted:
    assert rank is not None
    rng = np.random.default_rng(task.seed)
    train = task.train.take(rng.permutation(len(task.train)))
    units, guard = Units.of(train, standard), mean_for_unseen(train)
    targets = units.targets(train).astype(np.float32)
    # Start from factors whose products are near the mean, so that no epochs go to finding it.
    level = np.sqrt(max(targets.mean(), 0) / rank)
    P, Q = (rng.normal(level, 0.02, (side, rank)).astype(np.float32) for side in train.shape)

    def predictor(left: np.ndarray, right: np.ndarray) -> Predict:
        return guard(units.ratings(partial(pair_dots, left, right)))

    stopping, current = EarlyStopping(train, task.validation, patience), predictor(P, Q)
    flag = None
    for epoch in range(1, epochs + 1):
        if stopping.should_stop(current, lambda: (P.copy(), Q.copy())):
            break
        core.sgd_epoch(
            P, Q, train.users, train.items, targets, learning_rate, regularization, task.threads
        )
        if not np.isfinite(P.sum() + Q.sum()):  # the learning rate is too large for this scale
            flag = DIVERGED
            break
        task.checkpoint(epoch, current)
    else:
        flag = OUT_OF_ITERATIONS
    return Fitted(predictor(*stopping.best), rank, {"epochs": stopping.best_step - 1}, flag=flag)


GRID: Grid = {
    "regularization": [0.0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4],
    "standard": [False, True],
}
METHOD = Method("cf", "RMF", run, GRID)
