"""A task is one package: the `job` that runs a method, `_score`, `_report`, and its `methods`, one
file each. This list imports none of them, so it is light."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Task:
    kind: str  # as methods and records name it
    name: str  # of its package
    key: str  # the config's list of its methods
    title: str
    shown: tuple[str, ...]  # its tables, each followed by its figures
    guarded: tuple[str, ...]  # the fields of a record that the regression check compares
    rank_source: str | None = None  # the method whose rank fills in `rank=None`
    settings: tuple[str, ...] = ()  # the keys of the config that its jobs are told
    validated: bool = True  # whether it holds rows out, and so can search a grid
    rated: bool = False  # whether its jobs need ratings
    reference: str | None = None  # the method that the others are tested against, by default

    def module(self, part: str) -> str:
        return f"{__name__}.{self.name}.{part}"

    def load(self, part: str) -> ModuleType:
        return import_module(self.module(part))


RATING = Task(
    "cf",
    "rating",
    "methods",
    "Rating prediction",
    shown=("table3", "frontier", "fig2", "fig3", "table7", "table10"),
    guarded=("rank", "mae", "rmse"),
    rank_source="adaptive-cf",
    rated=True,
    reference="adaptive-cf",
)
SVD = Task(
    "svd",
    "svd",
    "svd_methods",
    "Truncated SVD",
    shown=("table2", "fig1", "table4"),
    guarded=("rank",),
    rank_source="fast-pca",
    settings=("tolerance",),
    validated=False,
)
RANKING = Task(
    "ranking",
    "ranking",
    "ranking_methods",
    "Top-N recommendation",
    shown=("table6", "list_frontier", "table8", "table9"),
    guarded=("recall", "ndcg"),
    reference="ranking-cf",
)
TASKS = {task.kind: task for task in (RANKING, RATING, SVD)}


def job_module(kind: str) -> str:
    """The module that runs a task's job, or a diagnostic."""
    if kind in TASKS:
        return TASKS[kind].module("job")
    return f"adacf.bench.jobs.{'_' * (kind in ('serving', 'pca'))}{kind}"
