"""The mean of the training ratings: what any learned method must beat."""

import numpy as np

from adacf.bench.methods.base import Fitted, Method, RatingTask


def run(task: RatingTask) -> Fitted:
    mean = task.train.values.mean()
    return Fitted(lambda users, _: np.full(len(users), mean))


METHOD = Method("cf", "Global mean", run)
