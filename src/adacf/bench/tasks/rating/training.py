"""Steps that several rating methods have in common."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from adacf.bench.methods.base import Predict
from adacf.ratings.table import Ratings


@dataclass(frozen=True)
class Units:
    """The scale that a method trains on. Standard units let one grid suit any rating range."""

    origin: float = 0.0
    size: float = 1.0

    @classmethod
    def of(cls, train: Ratings, standard: bool = True) -> Self:
        return (
            cls(float(train.values.mean()), float(train.values.std()) or 1.0) if standard else cls()
        )

    def targets(self, ratings: Ratings) -> np.ndarray:
        return (ratings.values - self.origin) / self.size

    def ratings(self, predict: Predict) -> Predict:
        return lambda users, items: self.origin + self.size * predict(users, items)


def mean_for_unseen(train: Ratings) -> Callable[[Predict], Predict]:
    """Factors of an unrated user or item are meaningless: answer with the other's damped mean."""
    mean, sides = train.values.mean(), []
    for indices, size in zip((train.users, train.items), train.shape, strict=True):
        counts = np.bincount(indices, minlength=size)
        sides.append((counts > 0, np.bincount(indices, train.values - mean, size) / (counts + 3)))
    (seen_user, user_shift), (seen_item, item_shift) = sides

    def guard(predict: Predict) -> Predict:
        return lambda users, items: np.where(
            seen_user[users] & seen_item[items],
            predict(users, items),
            mean + user_shift[users] + item_shift[items],
        )

    return guard


class EarlyStopping:
    """Keeps the state with the least validation RMSE, and says when that is too long ago."""

    def __init__(self, train: Ratings, validation: Ratings, patience: int) -> None:
        self.validation, self.patience = validation, patience
        self.bounds = train.values.min(), train.values.max()
        self.least, self.steps, self.best_step = np.inf, 0, 0

    def should_stop(self, predict: Predict, snapshot: Callable[[], Any]) -> bool:
        self.steps += 1
        predictions = np.clip(predict(self.validation.users, self.validation.items), *self.bounds)
        error = np.mean((predictions - self.validation.values) ** 2)
        if error < self.least:
            self.least, self.best_step, self.best = error, self.steps, snapshot()
        return self.steps - self.best_step >= self.patience
