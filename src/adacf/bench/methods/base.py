"""All that a method's file imports: `Method`, and each task's input and output."""

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.bench.errors import Skip
from adacf.bench.registry import TASKS
from adacf.evaluation.top_n import relevance_threshold
from adacf.files import PathLike
from adacf.ratings.table import Ratings

__all__ = [
    "Fitted",
    "Grid",
    "Method",
    "Predict",
    "Ranker",
    "RankingTask",
    "RatingTask",
    "Skip",
    "SvdTask",
    "Triplets",
]

Grid = Mapping[str, Sequence[Any]]
Lists = Callable[[np.ndarray, int], np.ndarray]  # each user's best n unseen items, or -1 for none
Scores = Callable[[np.ndarray], Any]  # a row of every item's score for each user
Predict = Callable[[np.ndarray, np.ndarray], np.ndarray]  # from user and item indices
Interval = Callable[[np.ndarray, np.ndarray, float], tuple[np.ndarray, np.ndarray]]  # and a level
Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]  # U, s, Vt


@dataclass(frozen=True)
class RankingTask:
    train: Ratings  # with times, unless the test rows are from any time
    seed: int
    threads: int
    lists_by: Callable[[Scores], Lists]
    deadline: float = np.inf  # the `time.monotonic()` at which the budget ends the job
    validator: Any = field(default=None, repr=False)
    include_seen: bool = False  # whether a user's training items may be recommended again
    item_features: pd.DataFrame | None = None  # its column item has the indices
    candidates: np.ndarray | None = None  # if given, the only items that may be recommended

    def top_n(self, scores: Scores) -> Lists:
        """Recommends the allowed items with the best scores. Popularity breaks ties."""
        return self.lists_by(scores)

    def excluded(self) -> sp.csr_array:
        """Ones for what must not be recommended to each user."""
        return (
            sp.csr_array(self.train.shape, dtype=np.float32) if self.include_seen else self.matrix()
        )

    def matrix(self, positives_only: bool = False) -> sp.csr_array:
        """Ones for the training rows; with `positives_only`, for the ratings above their mean."""
        train = self.train
        if positives_only:
            train = train.take(train.values > relevance_threshold(train.values, train.meaning))
        ones = np.ones(len(train), np.float32)
        return sp.csr_array((ones, (train.users, train.items)), train.shape)

    @property
    def validation(self) -> Ratings:
        """Rows for early stopping, which are never in `train`.

        A final fit starts with all training rows. If it asks for these, it starts again without.
        """
        return self.validator.rows()

    def validation_score(self, lists: Lists) -> float:
        """The study's tuning metric on `validation`. Higher is better."""
        return self.validator.score(lists)


@dataclass(frozen=True)
class Ranker:
    lists: Lists
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    refit: dict[str, Any] = field(default_factory=dict)  # parameters that early stopping settled
    warning: str | None = None  # shown under the table, such as "its budget ended the training"


@dataclass(frozen=True)
class RatingTask:
    train: Ratings
    validation: Ratings
    seed: int
    threads: int
    checkpoint: Callable[[int, Predict], None]  # adds a point to the curve, off the clock
    item_features: pd.DataFrame | None = None  # its column item has the indices


@dataclass(frozen=True)
class Fitted:
    predict: Predict
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    partly_scored: Predict | None = None  # which pairs a second, partial scoring keeps
    interval: Interval | None = None
    as_new: Predict | None = None  # by fold-in: each user's training rows come as a new user's
    warning: str | None = None  # shown under the table
    flag: str | None = None  # "diverged" or "ran out of iterations": shown beside the method


@dataclass(frozen=True)
class SvdTask:
    matrix: sp.csr_array
    tolerance: float
    seed: int
    threads: int
    rank: int | None = None  # if given, so many triplets are wanted, whatever the tolerance
    center: bool = False  # whether they are those of the matrix less its column means


@dataclass(frozen=True)
class Method:
    """`run(task, **parameters)` is all that is timed. Its defaults are the paper's setting.

    A parameter `rank` that defaults to None is filled in from the paper's own method, run on the
    same data and seed. `grid` is what NAME-tuned searches on validation. `requires` maps the
    modules that `run` imports to their packages; without them the method is skipped.
    `inputs` are files or folders whose change reruns it, beside those that it is seen to use.
    """

    kind: Literal["svd", "cf", "ranking"]
    label: str
    run: Callable[..., Any]
    grid: Grid = field(default_factory=dict)
    requires: Mapping[str, str] = field(default_factory=dict)
    extra: str = "bench"
    inputs: Sequence[PathLike] = ()

    def __post_init__(self) -> None:
        if self.kind not in TASKS:
            raise ValueError(f"a method's kind is one of {', '.join(TASKS)}, not {self.kind!r}")
        if not isinstance(self.label, str) or not callable(self.run):
            raise ValueError("a Method takes its kind, its label and its function, in that order")
        if not inspect.signature(self.run).parameters:
            raise ValueError("run must take the task as its first argument")
        if not isinstance(self.requires, Mapping) or not all(
            isinstance(name, str) and name for pair in self.requires.items() for name in pair
        ):
            raise ValueError(
                'requires must map modules to their packages, as in {"torch": "torch"}, '
                f"but is {self.requires!r}"
            )
        if not isinstance(self.inputs, list | tuple) or not all(
            isinstance(path, str | os.PathLike) for path in self.inputs
        ):
            raise ValueError(f'inputs must list files, as in ["rank.pl"], but is {self.inputs!r}')
        if not isinstance(self.grid, Mapping):
            raise ValueError('the grid must map parameters to values, as in {"rank": [8, 16]}')
        for name, values in self.grid.items():
            is_list = hasattr(values, "__len__") and not isinstance(values, str) and len(values)
            if name not in self.defaults or not is_list:
                raise ValueError(f"the grid's {name!r} must be a parameter of run, with values")

    @property
    def defaults(self) -> dict[str, Any]:
        _, *parameters = inspect.signature(self.run).parameters.values()
        return {parameter.name: parameter.default for parameter in parameters}
