"""The mean plus a damped bias for each user and item."""

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.models.biases import ITEM_DAMPING, USER_DAMPING, fit_biases


def run(
    task: RatingTask, user_damping: float = USER_DAMPING, item_damping: float = ITEM_DAMPING
) -> Fitted:
    return Fitted(fit_biases(task.train.to_matrix(), user_damping, item_damping).predict)


METHOD = Method(
    "cf", "Biases", run, grid={"user_damping": [1, 2, 5, 15], "item_damping": [1, 2, 5, 15]}
)
