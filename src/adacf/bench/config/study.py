"""The keys of a study's config, and their defaults."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field, field_validator

from adacf.bench.config.dataset import DatasetEntry, RatingSplit
from adacf.bench.config.files import read_yaml
from adacf.bench.config.types import (
    Count,
    Name,
    NameOrFile,
    Scalar,
    Seed,
    Unique,
    checked,
    numbers_from_text,
)
from adacf.bench.records import Budget, Model, Range
from adacf.bench.registry import DIAGNOSTICS, TASKS, Task
from adacf.plugins import unknown

Choices = Annotated[list[Scalar | list[Scalar]], Field(min_length=1)]
GivenRange = Annotated[Range, BeforeValidator(numbers_from_text)]
GivenParameters = dict[str, GivenRange | Choices | Scalar]


class Settings(Model):
    """The keys that a study may set, and that `overrides` may set for one data set.

    Attributes
    ----------
    ranking_methods, methods, svd_methods : lists of names, or of .py files
        For top-N recommendation, rating prediction and the SVD. NAME-tuned searches a method's
        grid.
    diagnostics : a list
        `theorem` tries Theorem 1, and `curve` measures all of Fig. 2. `kernels`, `serving` and
        `pca` time the sparse products, RankingCF's calls, and PCA of dense matrices, of files and
        on Dask.
    seeds : a list
        Each seed is a split and a fit. A published test part, or one by time, is the same for all.
    svd_seeds : a list
        The solvers' random starts. Without it, they have the first of `seeds`.
    one_seed : a list of methods
        These run on the first seed only.
    ranks, center : a list, and a truth value
        Run the solvers at these ranks instead of to the tolerance, and on the matrix less its
        column means.
    exclusive : a truth value
        Whether every job has the machine to itself. By default only the solvers and the diagnostics
        of speed do.
    trials : int
        How many settings each tuned method may try.
    budget : seconds and memory_mb
        The wall time is for a search, and again for the final fit. By default they are 600 and
        8,000.
    time_limits : seconds by method
        Fewer than the budget's.
    """

    svd_methods: Unique[NameOrFile] = []
    methods: Unique[NameOrFile] = []
    ranking_methods: Unique[NameOrFile] = []
    diagnostics: Unique[str] = []
    seeds: Unique[Seed] = Field(default=[0], min_length=1)
    svd_seeds: Unique[Seed] = []
    one_seed: Unique[Name] = []
    ranks: Unique[Count] = []
    center: bool = False
    exclusive: bool | None = None  # by default, only the jobs whose speed is the result
    trials: Count = 30
    budget: Budget = Field(default_factory=Budget)
    time_limits: dict[str, Annotated[float, Field(gt=0)]] = {}

    @field_validator("diagnostics")
    @classmethod
    def _are_diagnostics(cls, names: list[str]) -> list[str]:
        for name in names:
            if name not in DIAGNOSTICS:
                raise unknown("diagnostic", name, DIAGNOSTICS)
        return names

    def listed(self, task: Task) -> list[str]:
        return getattr(self, task.key)


class Override(Settings):
    swap: dict[str, Name] = {}


class Variant(Model):
    method: Name
    label: str
    parameters: GivenParameters = {}
    threads: Count | None = None


class StudyConfig(Settings):
    """The other keys of a study. Its file overrides the quick study's, config/config.yaml.

    Attributes
    ----------
    study, title : text
        The folder's name, and the report's heading.
    work : a study's name
        The study whose working folder this one uses. Jobs that both have run once.
    replace : a truth value
        Whether a run may replace committed results with fewer. Otherwise it writes to
        results/STUDY-partial.
    datasets, catalogue : a list of names, and entries by name
        The data sets to run, and entries beside those of config/datasets.yaml.
    sources, data_dir : paths
        A local file or archive for a data set, or the folder of a published split; and where
        downloads are kept.
    rating_split : same or random
        `random` gives rating prediction the paper's 90/5/5 split, on the data sets that name no
        split or test file.
    method_files : a list of paths
        Methods of your own, which join the lists.
    parameters : by method
        A value fixes a parameter. A list, or a range such as `{low: 0.001, high: 0.1, log: true}`,
        is searched. A setting for NAME goes to NAME-tuned where only that is listed.
    variants : by a new name
        A `method` with other `parameters` or `threads`, and a `label`.
    overrides : by data set
        Any of the keys above, and `swap: {OLD: NEW}`, which replaces one name in the lists of
        methods.
    threads : int
        Of each job, BLAS included. A job with more than `--cores` is skipped.
    tolerance : float
        The relative error of an SVD without `ranks`.
    cutoffs, metrics : lists
        Of top-N recommendation. The first metric at the largest cut-off orders the methods.
    tuning_metric : text
        What a top-N search and early stopping maximize, such as `ndcg@20`.
    reference : a method, or one for each task
        What the others are tested against. By default `ranking-cf` and `adaptive-cf`, or without
        those your own method or the first.
    significance_test : t-test, wilcoxon or a file
    claims : a truth value
        Whether to judge the paper's claims.
    """

    study: Name
    title: str
    work: Name | None = None
    replace: bool = False
    datasets: Unique[Name] = Field(min_length=1)
    catalogue: dict[str, DatasetEntry]
    sources: dict[str, str] = {}
    data_dir: str = "data"
    rating_split: RatingSplit = "same"  # for the data sets that name no split or test file
    method_files: list[str] = []
    parameters: dict[str, GivenParameters] = {}
    variants: dict[str, Variant] = {}
    overrides: dict[str, Override] = {}
    threads: Count = 1
    tolerance: float = Field(default=0.5, ge=0.02, lt=1)
    cutoffs: Unique[Count] = Field(default=[20], min_length=1)
    metrics: Unique[str] = Field(default=["ndcg", "recall", "coverage"], min_length=1)
    tuning_metric: str = Field(default="ndcg@20", pattern=r".@[1-9][0-9]*$")
    reference: list[str] = []
    significance_test: str = "t-test"
    claims: bool = False

    @field_validator("reference", mode="before")
    @classmethod
    def _from_one_name(cls, value: Any) -> Any:
        return [value] if isinstance(value, str) else value

    @property
    def levels(self) -> list[Settings]:
        return [self, *self.overrides.values()]

    def settings(self, dataset: str) -> Settings:
        """The study's, with the data set's overrides."""
        override = self.overrides.get(dataset, Override())
        values = {
            key: getattr(override if key in override.model_fields_set else self, key)
            for key in Settings.model_fields
        }
        values["time_limits"] = self.time_limits | override.time_limits
        own_budget = override.budget.model_dump(exclude_unset=True)
        values["budget"] = Budget(**self.budget.model_dump() | own_budget)
        for task in TASKS.values():
            swapped = (override.swap.get(name, name) for name in values[task.key])
            values[task.key] = list(dict.fromkeys(swapped))
        return Settings.model_construct(**values)


def study_config(given: dict[str, Any]) -> StudyConfig:
    """What is given overrides the quick study, and adds to the catalogue."""
    config = read_yaml("config/config.yaml") | given
    if isinstance(added := config.get("catalogue", {}), dict):
        config["catalogue"] = read_yaml("config/datasets.yaml") | added
    study = checked(StudyConfig, config)
    for entry in study.catalogue.values():
        if not (entry.rating_split or entry.split or entry.test or entry.folds):
            entry.rating_split = study.rating_split
    return study
