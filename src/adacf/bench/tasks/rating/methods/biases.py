"""The mean plus a damped bias for each user and item."""

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.models.biases import ITEM_DAMPING, USER_DAMPING, fit_biases


def run(
    task: RatingTask, user_damping: float = USER_DAMPING, item_damping: float = ITEM_DAMPING
) -> Fitted:
    return Fitted(fit_biases(task.train.to_matrix(), user_damping, item_damping).predict)


_DAMPINGS = [0.25, 0.5, 1, 2, 5, 15, 40, 100, 300]
METHOD = Method("cf", "Biases", run, {"user_damping": _DAMPINGS, "item_damping": _DAMPINGS})
