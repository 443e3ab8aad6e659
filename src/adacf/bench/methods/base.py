"""What a method is given, and what it returns."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import scipy.sparse as sp

from adacf.ratings.table import Ratings

Predict = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from user and item indices
Grid = Mapping[str, Sequence[Any]]
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]  # U, s, Vt


@dataclass(frozen=True)
class Method:
    """`run(task, **parameters)` is all that is timed. Its defaults are the paper's setting.

    A parameter `rank` that defaults to None is filled in from the paper's own method, run on the
    same data and seed. `grid` is what NAME-tuned searches on validation. `requires` maps the
    modules that `run` imports to their packages; without them the method is skipped.
    """

    kind: Literal["svd", "cf"]
    label: str
    run: Callable[..., Any]
    grid: Grid = field(default_factory=dict)
    requires: Mapping[str, str] = field(default_factory=dict)
    extra: str = "bench"

    @property
    def defaults(self) -> dict[str, Any]:
        _, *parameters = inspect.signature(self.run).parameters.values()
        return {parameter.name: parameter.default for parameter in parameters}


@dataclass(frozen=True)
class SvdTask:
    matrix: sp.csr_array
    tolerance: float
    seed: int
    threads: int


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
