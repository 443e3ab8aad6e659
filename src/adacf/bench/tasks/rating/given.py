"""What a rating predictor is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from adacf.ratings.table import Ratings

Predict = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from user and item indices
Interval = Callable[[np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray]]  # and a level


@dataclass(frozen=True)
class RatingTask:
    train: Ratings
    validation: Ratings
    seed: int
    threads: int
    checkpoint: Callable[[int, Predict], None]  # adds a point to the curve, off the clock


@dataclass(frozen=True)
class Fitted:
    predict: Predict
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    partly_scored: Predict | None = None  # which pairs a second, partial scoring keeps
    interval: Interval | None = None
    as_new: Predict | None = None  # the same, with each user's training rows given as a new user's
