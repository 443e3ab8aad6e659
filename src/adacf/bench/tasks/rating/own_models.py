"""Running this project's models as methods."""

import warnings
from typing import Any

from adacf.bench.methods.base import Fitted, RatingTask
from adacf.models.lookup import UnknownIdWarning
from adacf.models.rating import RatingModel


def fit_model(task: RatingTask, model: RatingModel, axis: str, features: Any = None) -> Fitted:
    """`axis` is the column of the model's curve that the harness's curve runs along."""
    warnings.simplefilter("ignore", UnknownIdWarning)  # every split leaves some ids unrated
    model.fit(
        task.train,
        task.validation,
        item_features=features,
        on_step=lambda row: task.checkpoint(int(row[axis]), model.predict),
    )
    return Fitted(model.predict, model.rank_)
