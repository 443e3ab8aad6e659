"""The kinds of job: tasks and diagnostics. It names their modules, but imports none."""

from dataclasses import dataclass
from importlib import import_module
from types import ModuleType


@dataclass(frozen=True)
class Task:
    kind: str  # as methods and records name it
    package: str
    key: str  # the config's list of its methods
    rank_source: str | None = None  # the method whose rank fills in `rank=None`
    holds_out: bool = True  # whether it has validation and test rows, and so can search a grid
    needs_ratings: bool = False
    reference: str | None = None  # the method that the others are tested against, by default

    def module(self, part: str) -> str:
        return f"adacf.bench.tasks.{self.package}.{part}"

    def load(self, part: str) -> ModuleType:
        return import_module(self.module(part))


RATING = Task(
    "cf",
    "rating",
    "methods",
    rank_source="adaptive-cf",
    needs_ratings=True,
    reference="adaptive-cf",
)
SVD = Task("svd", "svd", "svd_methods", rank_source="fast-pca", holds_out=False)
RANKING = Task("ranking", "ranking", "ranking_methods", reference="ranking-cf")
TASKS = {task.kind: task for task in (RANKING, RATING, SVD)}

# Those that a config may list, each with the libraries that it compares with.
DIAGNOSTICS: dict[str, tuple[str, ...]] = {
    "theorem": (),
    "kernels": (),
    "curve": (),
    "serving": ("implicit",),
    "pca": ("scikit-learn", "scanpy", "dask"),
}
TIMED = SVD.kind, "kernels", "curve", "serving", "pca"  # the kinds of job whose speed is the result
EXACT_VALUES = "reference"  # the diagnostic that every study at fixed ranks runs


def job_module(kind: str) -> str:
    """The module that runs a task's job, or a diagnostic."""
    return TASKS[kind].module("job") if kind in TASKS else f"adacf.bench.diagnostics.{kind}"
