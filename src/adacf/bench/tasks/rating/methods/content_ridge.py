"""For new items: biases, with ridge regressions on the item features for all and for each user."""

import numpy as np
import pandas as pd
import scipy.linalg as la
from sklearn.linear_model import Ridge

from adacf.bench.methods.base import Fitted, Grid, Method, RatingTask
from adacf.bench.tasks.content import item_vectors

ROUNDS = 4
BIAS_REGULARIZATION = 5


def run(
    task: RatingTask, regularization: float = 10.0, user_regularization: float = 10.0
) -> Fitted:
    vectors, train = item_vectors(task), task.train
    mean, by_row = train.values.mean(), vectors[train.items]

    def biases(owners: np.ndarray, residuals: np.ndarray, count: int) -> np.ndarray:
        sums, rows = (np.bincount(owners, weights, count) for weights in (residuals, None))
        return sums / (rows + BIAS_REGULARIZATION)

    item_biases = np.zeros(train.shape[1])
    for _ in range(ROUNDS):
        user_biases = biases(
            train.users, train.values - mean - item_biases[train.items], train.shape[0]
        )
        residuals = train.values - mean - user_biases[train.users]
        item_biases = Ridge(regularization).fit(by_row, residuals).predict(vectors)
        item_biases += biases(train.items, residuals - item_biases[train.items], train.shape[1])
    residuals -= item_biases[train.items]

    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        ratings = mean + user_biases[users] + item_biases[items]
        rows_of = pd.Series(train.users).groupby(train.users).indices
        for user, asked in pd.Series(users).groupby(users).indices.items():
            if (rows := rows_of.get(user)) is not None:
                rated = by_row[rows]
                kernel = (rated @ rated.T).toarray() + user_regularization * np.eye(len(rows))
                taste = rated.T @ la.solve(kernel, residuals[rows], assume_a="pos")
                ratings[asked] += vectors[items[asked]] @ taste
        return np.clip(ratings, train.values.min(), train.values.max())

    return Fitted(predict)


_STEPS = [0.3, 1.0, 3.0, 10.0, 30.0, 100.0, 300.0]
GRID: Grid = {"regularization": _STEPS, "user_regularization": _STEPS}
METHOD = Method("cf", "Ridge on item features", run, GRID)
