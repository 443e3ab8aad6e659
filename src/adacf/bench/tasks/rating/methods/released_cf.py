"""The paper's method with the predictor of its authors' code, under both scorings."""

from dataclasses import replace

import numpy as np

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.own_models import fit_model
from adacf.models.adaptive import AdaptiveCF


def run(task: RatingTask, block_size: int = 20, patience: int = 5) -> Fitted:
    model = AdaptiveCF(task.seed, task.threads, "released", block_size, patience=patience)

    def kept_by_released_code(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        """It scores the centred predictions that are above 0."""
        above_mean = model.predict(users, items) > task.train.values.mean()
        return above_mean & model.has_neighbours(users, items)

    return replace(fit_model(task, model, "rank"), partly_scored=kept_by_released_code)


METHOD = Method("cf", "Adaptive CF, authors' code", run)
