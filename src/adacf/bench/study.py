"""A study: which jobs its configuration asks for, and where their files go."""

import hashlib
import json
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from adacf.bench import _specs
from adacf.bench._scoring import Scoring
from adacf.bench.config import checked_config
from adacf.bench.data.sources import COMPANIONS, local_file, local_test, rating_split
from adacf.bench.entries import TUNED, Entries, Entry
from adacf.bench.fingerprint import fingerprint, remembered_hash
from adacf.bench.methods._files import name_of
from adacf.bench.tasks import SVD, TASKS, Task
from adacf.files import files_in
from adacf.plugins import SPLITTERS, unknown


def _described(path: Path) -> dict[str, str]:
    """A folder's hash is that of its files' names and hashes."""
    if not path.is_dir():
        return {"path": str(path), "sha256": remembered_hash(path)}
    files = [(str(file.relative_to(path)), remembered_hash(file)) for file in files_in(path)]
    return {"path": str(path), "sha256": hashlib.sha256(repr(files).encode()).hexdigest()}


class Study:
    def __init__(self, config: dict[str, Any]) -> None:
        self.config = checked_config(config)
        for name, entry in self.config["catalogue"].items():
            if isinstance(entry.get("features"), str):
                self.config["catalogue"][name] = entry | {"features": {"file": entry["features"]}}
        self.name, self.datasets = self.config["study"], self.config["datasets"]
        self.work, self.results = (
            f"work/{self.config.get('work', self.name)}",
            f"results/{self.name}",
        )
        self.own_work = f"work/{self.name}"  # for what it does not share with another study
        self.local_cores: Callable[[], int | None] = lambda: None  # known once a workflow runs
        self._entries = Entries(self.config)
        self._add_method_files()
        self._check_names()
        self.scoring = Scoring(self.config)
        self._references = self._find_references()

    @property
    def _levels(self) -> list[dict[str, Any]]:
        return [self.config, *self.config["overrides"].values()]

    def _add_method_files(self) -> None:
        """A path in a list becomes its method's name. A file that no list names joins one."""
        lists = [lv[task.key] for lv in self._levels for task in TASKS.values() if task.key in lv]
        for listed in lists:
            named = (self._entries.add_file(n) if n.endswith(".py") else n for n in listed)
            listed[:] = dict.fromkeys(named)
        for name in map(self._entries.add_file, self.config["method_files"]):
            if not any({name, name.removesuffix(TUNED)} & set(listed) for listed in lists):
                key = self.entry(name).task.key
                for level in self._levels:
                    level.get(key, []).append(name)

    def _check_names(self) -> None:
        catalogue = self.config["catalogue"]
        for name in (*self.datasets, *self.config["sources"], *self.config["overrides"]):
            if name not in catalogue:
                raise unknown("data set", name, catalogue)
        for level in self._levels:
            for key in ("parameters", "variants", "one_seed", "time_limits", "swap"):
                for name in level.get(key, ()):
                    self.entry(name)
        for dataset in self.datasets:
            SPLITTERS.find(catalogue[dataset].get("split", "random"))
        for dataset in (*self.datasets, *self.config["overrides"]):
            for task in TASKS.values():
                self._check_list(task, dataset)

    def _check_list(self, task: Task, dataset: str) -> None:
        listed, told = self.setting(dataset, task.key), self._is_told_ranks(dataset, task)
        for name in listed:
            if (entry := self.entry(name)).task != task:
                raise ValueError(f"{name!r} belongs under {entry.task.key}, not {task.key}")
            if told or dataset not in self.datasets:
                continue
            for key in (k for k, values in entry.grid.items() if values[1:] and not task.validated):
                raise ValueError(
                    f"{key} of {name} has several values, but without `ranks` this task has "
                    "nothing to choose by; give one value, or a variant for each"
                )
            if entry.needs_rank and task.rank_source not in listed:
                raise ValueError(
                    f"{name!r} takes its rank from {task.rank_source!r}: "
                    f"add that to {task.key}, or set parameters.{name}.rank"
                )

    def _listed(self, task: Task) -> list[str]:
        return list(dict.fromkeys(n for d in self.datasets for n in self.setting(d, task.key)))

    def _find_references(self) -> dict[str, str]:
        """By the key of a task's list. By default the usual one, the user's own, or the first."""
        lists = {task: self._listed(task) for task in TASKS.values() if task.reference}
        references, given = {}, self.config["reference"]
        for task, listed in lists.items():
            own = [name for name in listed if isinstance(self.entry(name).source, Path)]
            usual = [name for name in listed if name == task.reference]
            if listed:
                references[task.key] = [*usual, *own, *listed][0]
        every = [name for listed in lists.values() for name in listed]
        for name in [given] if isinstance(given, str) else given:
            stem = name_of(Path(name)) if name.endswith(".py") else name
            if (found := next((n for n in (stem, stem + TUNED) if n in every), None)) is None:
                raise unknown("reference", name, every)
            references[self.entry(found).task.key] = found
        return references

    def _is_told_ranks(self, dataset: str, task: Task) -> bool:
        return task is SVD and bool(self.setting(dataset, "ranks"))

    def setting(self, dataset: str, key: str) -> Any:
        override, common = self.config["overrides"].get(dataset, {}), self.config[key]
        value = override.get(key, common)
        if any(key == task.key for task in TASKS.values()):
            return list(dict.fromkeys(override.get("swap", {}).get(name, name) for name in value))
        return common | value if isinstance(value, dict) else value

    def entry(self, name: str) -> Entry:
        return self._entries[name]

    def label(self, dataset: str) -> str:
        return self.config["catalogue"][dataset]["label"]

    def real_name(self, dataset: str) -> str:
        """Of a synthetic stand-in, that of the data set which it stands in for."""
        return self.config["catalogue"][dataset].get("stands_for", dataset)

    def seeds(self, dataset: str, name: str) -> list[int]:
        """A solver gets the whole matrix on every seed, so more than one must be asked for."""
        seeds = self.setting(dataset, "seeds")
        if self.entry(name).task is SVD:
            seeds = self.setting(dataset, "svd_seeds") or seeds[:1]
        return seeds[:1] if name in self.setting(dataset, "one_seed") else seeds

    def budget(self, dataset: str, name: str) -> dict[str, float]:
        common = self.setting(dataset, "budget")
        limit = self.setting(dataset, "time_limits").get(name, common["seconds"])
        return common | {"seconds": min(limit, common["seconds"])}

    def record(self, dataset: str, name: str, seed: Any) -> str:
        return self.step_file("records", dataset, name, seed)

    def step_file(self, folder: str, dataset: str, name: str, seed: Any) -> str:
        """`folder` is "searches", "fits" or "records"."""
        return f"{self.work}/{folder}/{dataset}/{name}.seed{seed}.json"

    def jobs(self, dataset: str) -> Iterator[tuple[str, int]]:
        """Each method's name, with each of its seeds."""
        for task in TASKS.values():
            for name in self.setting(dataset, task.key):
                yield from ((name, seed) for seed in self.seeds(dataset, name))

    def data_record(self, dataset: str, name: str = "data") -> str:
        """The record of the data set itself, or of a diagnostic on it."""
        return f"{self.work}/records/{dataset}/{name}.json"

    def records(self) -> Iterator[str]:
        for dataset in self.datasets:
            reference = ["reference"] * bool(self.setting(dataset, "ranks"))
            for name in ("data", *reference, *self.setting(dataset, "probes")):
                yield self.data_record(dataset, name)
            yield from (self.record(dataset, *job) for job in self.jobs(dataset))

    def source_spec(self, dataset: str) -> str:
        entry, folder = self.config["catalogue"][dataset], self.config["data_dir"]
        spec = {"dataset": dataset, "entry": entry, "data_dir": folder}
        if real := self.config["catalogue"].get(entry.get("stands_for")):  # read as that one is
            reading = {key: real[key] for key in ("member", "read", "filter") if key in real}
            code = fingerprint("adacf.bench.data._archives")
            return json.dumps(spec | {"entry": entry | reading, "code": code})
        if path := local_file(dataset, entry, self.config["sources"].get(dataset), Path(folder)):
            spec |= _described(path)
        for key in COMPANIONS:
            if key in entry and (companion := local_test(entry, path, Path(folder), key)):
                spec[key] = _described(companion)
        return json.dumps(spec)

    def split_file(self, dataset: str, protocol: str, seed: Any) -> str:
        """`protocol` is "split" for the paper's 90/5/5, or "holdout" for the data set's own."""
        return f"{self.work}/data/{dataset}/{protocol}.seed{seed}.npy"

    def data_inputs(self, dataset: str) -> dict[str, str]:
        ratings = f"{self.work}/data/{dataset}/ratings.npz"
        return {"ratings": ratings, "data": self.data_record(dataset)}

    def job_inputs(self, dataset: str, name: str, seed: int) -> dict[str, str]:
        """Of other jobs it reads only the fits, so that scoring those again leaves this one be."""
        entry, inputs = self.entry(name), self.data_inputs(dataset)
        if entry.task.validated:
            own = not entry.task.rated or rating_split(self.config["catalogue"][dataset]) == "same"
            inputs["split"] = self.split_file(dataset, "holdout" if own else "split", seed)
        if entry.task.validated and entry.grid:
            inputs["search"] = self.step_file("searches", dataset, name, seed)
        if self._is_told_ranks(dataset, entry.task):
            inputs["reference"] = self.data_record(dataset, "reference")
        elif entry.needs_rank:
            inputs["rank_from"] = self.step_file("fits", dataset, str(entry.task.rank_source), seed)
        if seed != (first := self.seeds(dataset, name)[0]):
            inputs["first_seed"] = self.step_file("fits", dataset, name, first)
        return inputs

    def job_spec(self, dataset: str, name: str, seed: int) -> str:
        """All that decides a job's record: the specifications of its steps as one."""
        steps = _specs.score, _specs.tune, _specs.fit
        return json.dumps(
            {k: v for step in steps for k, v in step(self, dataset, name, seed).items()}
        )

    def probe_spec(self, dataset: str, probe: str) -> str:
        return json.dumps(_specs.diagnostic(self, dataset, probe))

    def summary(self) -> str:
        """What the published results say of the study. It names no local path."""
        shown = ("study", "title", "datasets", "tolerance", "claims")
        settings = {key: self.config[key] for key in shown}
        if stood_in := [real for d in self.datasets if (real := self.real_name(d)) != d]:
            settings["stood_in"] = stood_in
        settings |= {task.key: self._listed(task) for task in TASKS.values()}
        return json.dumps(settings | self.scoring.summary() | {"references": self._references})

    def minutes(self, dataset: str) -> int:
        """A scheduler's limit: the budget, and time to load the data and check the result."""
        return int(1.5 * self.setting(dataset, "budget")["seconds"] / 60) + 10

    def memory_mb(self, dataset: str) -> int:
        """A scheduler's limit, above the budget so that the job can report passing that."""
        return int(1.1 * self.setting(dataset, "budget")["memory_mb"]) + 500
