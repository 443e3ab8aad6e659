"""A study: the jobs that its configuration asks for."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

from adacf.bench.config.study import study_config
from adacf.bench.records import Budget, DataRecord, StudyRecord, read_data
from adacf.bench.registry import EXACT_VALUES, RANKING, RATING, SVD, TASKS, TIMED
from adacf.bench.study import lists
from adacf.bench.study.entries import Entries
from adacf.bench.study.folders import WorkFolder
from adacf.bench.study.idle import refuse_idle_settings
from adacf.bench.study.scoring import Scoring


class Study:
    def __init__(
        self,
        config: dict[str, Any],
        cores: int | None = None,
        layers: Sequence[dict[str, Any]] = (),
    ) -> None:
        """`cores` is how many the run may use at once, if it has such a limit. `layers` are the
        configs that were merged into this one, in order."""
        self.config, self.cores = study_config(config), cores
        self.name, self.datasets = self.config.study, self.config.datasets
        self.results = f"results/{self.name}"
        self.work = WorkFolder(f"work/{self.config.work or self.name}")
        self.own_work = WorkFolder(f"work/{self.name}")  # for what no other study shares
        self.entries = Entries(self.config)
        lists.add_method_files(self.config, self.entries)
        lists.pass_on_to_tuned(self.config, self.entries)
        lists.check_names(self.config, self.entries)
        self.settings = cache(self.config.settings)
        self.scoring = Scoring(self.config)
        self.references = lists.references(self.config, self.entries)
        refuse_idle_settings(self.config, self.entries, layers or [config])

    def label(self, dataset: str) -> str:
        return self.config.catalogue[dataset].label

    def real_name(self, dataset: str) -> str:
        """Of a synthetic stand-in, that of the data set which it stands in for."""
        return self.config.catalogue[dataset].stands_for or dataset

    def prepared(self, dataset: str) -> DataRecord | None:
        """The prepared data's record. Until there is one, whatever needs it is due anyway."""
        with suppress(OSError, ValueError):
            return read_data(self.work.data_record(dataset))
        return None

    def seeds(self, dataset: str, name: str) -> list[int]:
        """A solver gets the whole matrix on every seed, so more than one must be asked for."""
        settings = self.settings(dataset)
        seeds = settings.seeds
        if self.entries[name].task is SVD:
            seeds = settings.svd_seeds or seeds[:1]
        seeds = seeds[:1] if name in settings.one_seed else seeds
        folds = self.config.catalogue[dataset].folds
        if folds and self.entries[name].task.holds_out:  # each fold of each seed is a run
            return [seed * folds + fold for seed in seeds for fold in range(folds)]
        return seeds

    def budget(self, dataset: str, name: str) -> Budget:
        common, limits = self.settings(dataset).budget, self.settings(dataset).time_limits
        seconds = min(limits.get(name, common.seconds), common.seconds)
        return Budget(seconds=seconds, memory_mb=common.memory_mb)

    def is_exclusive(self, dataset: str, name: str) -> bool:
        """Whether the method or diagnostic gets the machine to itself."""
        if (given := self.settings(dataset).exclusive) is not None:
            return given
        return (
            name if name in self.diagnostics(dataset) else self.entries[name].task.kind
        ) in TIMED

    def jobs(self, dataset: str) -> Iterator[tuple[str, int]]:
        """Each method's name, with each of its seeds."""
        for task in TASKS.values():
            for name in self.settings(dataset).listed(task):
                yield from ((name, seed) for seed in self.seeds(dataset, name))

    def diagnostics(self, dataset: str) -> list[str]:
        settings = self.settings(dataset)
        return [EXACT_VALUES, *settings.diagnostics] if settings.ranks else settings.diagnostics

    def records(self, *datasets: str) -> list[str]:
        """In the work folder: those of these data sets, or of all."""
        paths = []
        for dataset in datasets or self.datasets:
            paths.append(self.work.data_record(dataset))
            paths += (self.work.diagnostic(dataset, name) for name in self.diagnostics(dataset))
            paths += (self.work.record(dataset, *job) for job in self.jobs(dataset))
        return paths

    def summary(self) -> StudyRecord:
        config = self.config
        return StudyRecord(
            study=self.name,
            title=config.title,
            datasets=self.datasets,
            stood_in=[real for d in self.datasets if (real := self.real_name(d)) != d],
            tolerance=config.tolerance,
            claims=config.claims,
            metrics=self.scoring.labels(),
            cutoffs=self.scoring.cutoffs,
            tuning_metric=self.scoring.tuning_label(),
            significance_test=self.scoring.test,
            references=self.references,
            ranking_methods=lists.on_any_data(config, RANKING),
            methods=lists.on_any_data(config, RATING),
            svd_methods=lists.on_any_data(config, SVD),
        )
