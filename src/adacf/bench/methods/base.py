"""All that a method's file imports: `Method`, and each task's input and output.

It also loads in a method's own environment, so it needs only Python 3.10, NumPy and SciPy.
"""

from __future__ import annotations

import inspect
import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np
import scipy.sparse as sp

from adacf.bench.errors import Skip
from adacf.bench.registry import TASKS

if TYPE_CHECKING:
    import pandas as pd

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
# From users and n to each one's best n allowed items, or -1 for none. With sampled negatives, one
# that has a parameter `among` is given each user's items to choose from, and any other ranks all.
Lists = Callable[..., np.ndarray]
FoldIn = Callable[..., np.ndarray]  # the same, with new users' histories in place of the users
Scores = Callable[[Any], Any]  # a row of every item's score for each user, or each history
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

    def fold_in(self, scores: Scores) -> FoldIn:
        """The same for users who are not in `train`. `scores` gets their histories, as rows like
        its own, with the users numbered from 0."""
        return self.lists_by(scores)

    def excluded(self, rows: Ratings | None = None) -> sp.csr_array:
        """Ones for what must not be recommended to each user, of `train` or of these rows."""
        seen = self.matrix(rows=rows)
        return sp.csr_array(seen.shape, dtype=np.float32) if self.include_seen else seen

    def matrix(
        self, positives_only: bool = False, power: float = 0.0, rows: Ratings | None = None
    ) -> sp.csr_array:
        """Users by items: ones for the training rows, or for these.

        `positives_only` keeps the ratings above the training mean. With a `power`, an entry is
        (value / mean) ** power. A value is a rating, a count, or a pair's number of events.
        """
        rows = self.train if rows is None else rows
        weights = np.ones(len(rows), np.float32)
        if power:
            weights = ((self._amounts(rows) / self._mean_amount) ** power).astype(np.float32)
        if positives_only and self._are_ratings:
            weights *= rows.values > self._mean_rating
        kept = weights > 0
        return sp.csr_array((weights[kept], (rows.users[kept], rows.items[kept])), rows.shape)

    def _amounts(self, rows: Ratings) -> np.ndarray:
        if self._are_ratings or len(self.train.events) == len(self.train):
            return np.maximum(rows.values - self._origin, 0)
        events = rows.events
        counts = sp.csr_array((np.ones(len(events)), (events.users, events.items)), rows.shape)
        return counts[rows.users, rows.items] if len(rows) else rows.values

    @cached_property
    def _are_ratings(self) -> bool:
        return self.train.meaning == "ratings"

    @cached_property
    def _origin(self) -> float:
        return float(self.train.values.min(initial=0))

    @cached_property
    def _mean_amount(self) -> float:
        return float(self._amounts(self.train).mean()) or 1.0

    @cached_property
    def _mean_rating(self) -> float:
        return float(self.train.values.mean())

    @property
    def validation(self) -> Ratings:
        """Rows for early stopping, which are never in `train`.

        A final fit starts with all training rows. If it asks for these, it starts again without.
        """
        return self.validator.rows()

    def validation_score(self, lists: Lists | Ranker) -> float:
        """The study's tuning metric on `validation`. Higher is better.

        Where whole users are held out, it needs a `Ranker` that can fold in.
        """
        return self.validator.score(lists)


@dataclass(frozen=True)
class Ranker:
    lists: Lists
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    refit: dict[str, Any] = field(default_factory=dict)  # parameters that early stopping settled
    warning: str | None = None  # shown under the table, such as "its budget ended the training"
    fold_in: FoldIn | None = None  # without it, it is skipped where whole users are held out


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
    same data and seed. NAME-tuned searches `grid`, which lists values, and `space`, which has
    Optuna's distributions. `requires` maps the modules that `run` imports to their packages;
    without them the method is skipped. With `requirements`, for pip, or a version of `python`, it
    runs in an environment of its own.
    `inputs` are files or folders whose change reruns it, beside those that it is seen to use.
    """

    kind: Literal["svd", "cf", "ranking"]
    label: str
    run: Callable[..., Any]
    grid: Grid = field(default_factory=dict)
    requires: Mapping[str, str] = field(default_factory=dict)
    extra: str = "bench"
    inputs: Sequence[PathLike] = ()
    space: Mapping[str, Any] = field(default_factory=dict)
    requirements: Sequence[str] = ()
    python: str | None = None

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
        if not isinstance(self.requirements, list | tuple) or not all(
            isinstance(line, str) and line[:1].strip("- ") for line in self.requirements
        ):
            raise ValueError(
                f'requirements must be like ["cornac==3.0.1"], but is {self.requirements!r}'
            )
        if not isinstance(self.space, Mapping) or not all(
            self.takes(name) and name not in self.grid for name in self.space
        ):
            raise ValueError("the space must map parameters of run, not in the grid, to ranges")
        if not isinstance(self.grid, Mapping):
            raise ValueError('the grid must map parameters to values, as in {"rank": [8, 16]}')
        for name, values in self.grid.items():
            is_list = hasattr(values, "__len__") and not isinstance(values, str) and len(values)
            if not self.takes(name) or not is_list:
                raise ValueError(f"the grid's {name!r} must be a parameter of run, with values")

    @property
    def defaults(self) -> dict[str, Any]:
        _, *parameters = inspect.signature(self.run).parameters.values()
        return {p.name: p.default for p in parameters if p.kind != p.VAR_KEYWORD}

    def takes(self, name: str) -> bool:
        parameters = inspect.signature(self.run).parameters.values()
        return name in self.defaults or any(p.kind == p.VAR_KEYWORD for p in parameters)

    @property
    def can_be_tuned(self) -> bool:
        return bool(self.grid or self.space)
