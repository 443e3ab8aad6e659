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
    """The keys that a data set may override."""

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
