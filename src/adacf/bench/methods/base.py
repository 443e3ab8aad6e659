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
    """What the `run` of a "ranking" method is given. Users and items are indices.

    Attributes
    ----------
    train : Ratings
        It has times, unless the test rows are from any time. `train.events` has the repeats, and
        `train.user_ids` and `train.item_ids` have the file's own ids. Use those to join other data,
        and never as a feature: in some published files they give away what comes next.
    seed, threads : int
    deadline : float
        The `time.monotonic()` at which the budget ends the job.
    include_seen : bool
        Whether a user's training items may be recommended again.
    item_features : a frame or None
    candidates : an array or None
        If given, the only items that may be recommended.
    """

    train: Ratings
    seed: int
    threads: int
    lists_by: Callable[[Scores], Lists]
    deadline: float = np.inf
    validator: Any = field(default=None, repr=False)
    include_seen: bool = False
    item_features: pd.DataFrame | None = None  # its column item has the indices
    candidates: np.ndarray | None = None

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
    """What the `run` of a "ranking" method returns.

    Parameters
    ----------
    lists : a function of users and n
        It gives a row of item indices for each user, best first, with -1 for none. `task.top_n`
        makes one from scores.
    rank, details, warning : optional
        For the record. A warning is shown under the table.
    refit : parameters that early stopping settled, such as `{"epochs": 12}`
        `run` is called once more with them, on every training row, and must not read
        `task.validation` then. Without a refit, the table notes that the method had fewer rows.
    fold_in : a function from `task.fold_in`
        Without it, the method is skipped where whole users are held out.
    """

    lists: Lists
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
    refit: dict[str, Any] = field(default_factory=dict)
    warning: str | None = None
    fold_in: FoldIn | None = None


@dataclass(frozen=True)
class RatingTask:
    """What the `run` of a "cf" method is given. Some users and items have no training rating."""

    train: Ratings
    validation: Ratings
    seed: int
    threads: int
    checkpoint: Callable[[int, Predict], None]  # adds a point to the curve, off the clock
    item_features: pd.DataFrame | None = None  # its column item has the indices


@dataclass(frozen=True)
class Fitted:
    """What the `run` of a "cf" method returns.

    `predict` takes arrays of user and item indices. With `interval`, a function of those and a
    level, the method joins the table of intervals.
    """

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
    """What the `run` of an "svd" method is given.

    With a `rank`, so many triplets are wanted, whatever the tolerance. With `center`, they are
    those of the matrix less its column means.
    """

    matrix: sp.csr_array
    tolerance: float
    seed: int
    threads: int
    rank: int | None = None
    center: bool = False


@dataclass(frozen=True)
class Method:
    """What a method's file defines as `METHOD`. `run(task, **parameters)` is all that is timed.

    Raise `Skip("reason")` in `run` where the method does not suit the data. A parameter `rank` that
    defaults to None is filled in from the paper's own method, on the same data and seed.

    Parameters
    ----------
    kind : "ranking", "cf" or "svd"
        `run` takes a RankingTask, a RatingTask or an SvdTask. It returns a Ranker, a Fitted, or U,
        s and Vt.
    label : str
    grid, space : mappings from parameters
        NAME-tuned searches the grid's lists of values, and the space's Optuna distributions.
    requires : a mapping from modules to their packages
        The libraries that `run` imports. They load before the clock starts, and without them the
        method is skipped.
    inputs : paths
        Files or folders whose change reruns the method, beside those that it is seen to use.
    requirements, python : lines for pip, and a version from 3.10 on
        With either, the method runs in an environment of its own, which has NumPy and SciPy but no
        adacf. There `task.train` has plain arrays, and `task.item_features` is a dict of arrays.
        Handing scores over is on the clock, and the peak memory includes the harness's own process.
        uv reads its own settings, such as UV_INDEX_URL.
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
