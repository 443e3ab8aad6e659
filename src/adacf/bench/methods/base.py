"""All that a method's file imports: `Method`, and each task's own types."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal

from adacf.bench.project import Skip
from adacf.bench.tasks import TASKS
from adacf.bench.tasks.ranking.given import Ranker, RankingTask
from adacf.bench.tasks.rating.given import Fitted, Predict, RatingTask
from adacf.bench.tasks.svd.given import SvdTask, Triplets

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


@dataclass(frozen=True)
class Method:
    """`run(task, **parameters)` is all that is timed. Its defaults are the paper's setting.

    A parameter `rank` that defaults to None is filled in from the paper's own method, run on the
    same data and seed. `grid` is what NAME-tuned searches on validation. `requires` maps the
    modules that `run` imports to their packages; without them the method is skipped.
    """

    kind: Literal["svd", "cf", "ranking"]
    label: str
    run: Callable[..., Any]
    grid: Grid = field(default_factory=dict)
    requires: Mapping[str, str] = field(default_factory=dict)
    extra: str = "bench"

    def __post_init__(self) -> None:
        if self.kind not in TASKS:
            raise ValueError(f"a method's kind is one of {', '.join(TASKS)}, not {self.kind!r}")
        for name, values in self.grid.items():
            if name not in self.defaults or len(values) == 0:
                raise ValueError(f"the grid's {name!r} must be a parameter of run, with values")

    @property
    def defaults(self) -> dict[str, Any]:
        _, *parameters = inspect.signature(self.run).parameters.values()
        return {parameter.name: parameter.default for parameter in parameters}
