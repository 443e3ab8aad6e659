"""A study: which jobs its configuration asks for, and where their files go."""

import hashlib
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from adacf._plugins import unknown
from adacf.bench.config import checked_config
from adacf.bench.data.sources import local_file, local_test
from adacf.bench.entries import TUNED, Entries, Entry
from adacf.bench.fingerprint import fingerprint, installed_version, remembered_hash
from adacf.bench.tasks import SVD, TASKS, Task, job_module
from adacf.files import files_in


def _versions(*libraries: str) -> dict[str, str | None]:
    return {name: installed_version(name) for name in ("numpy", "scipy", *libraries)}


def _described(path: Path) -> dict[str, str]:
    """A folder's hash is that of its files' names and hashes."""
    if not path.is_dir():
        return {"path": str(path), "sha256": remembered_hash(path)}
    files = [(str(file.relative_to(path)), remembered_hash(file)) for file in files_in(path)]
    return {"path": str(path), "sha256": hashlib.sha256(repr(files).encode()).hexdigest()}


class Study:
    def __init__(self, config: dict[str, Any]) -> None:
        self.config = checked_config(config)
        self.name, self.datasets = self.config["study"], self.config["datasets"]
        self.work, self.results = f"work/{self.name}", f"results/{self.name}"
        self._entries = Entries(self.config)
        self._add_method_files()
        self._check_names()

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

    def _is_told_ranks(self, dataset: str, task: Task) -> bool:
        return task is SVD and bool(self.setting(dataset, "ranks"))

    def _rank_settings(self, dataset: str) -> dict[str, Any]:
        ranks = self.setting(dataset, "ranks")
        return {"ranks": ranks, "center": self.setting(dataset, "center")} if ranks else {}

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
        return f"{self.work}/records/{dataset}/{name}.seed{seed}.json"

    def jobs(self, dataset: str) -> Iterator[tuple[str, int]]:
        """Each method's name, with each of its seeds."""
        for task in TASKS.values():
            for name in self.setting(dataset, task.key):
                yield from ((name, seed) for seed in self.seeds(dataset, name))

    def data_record(self, dataset: str, name: str = "data") -> str:
        """The record of the data set itself, or of a probe on it."""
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
        if path := local_file(dataset, entry, self.config["sources"].get(dataset), Path(folder)):
            spec |= _described(path)
        if "test" in entry and (test := local_test(entry, path, Path(folder))):
            spec["test"] = _described(test)
        return json.dumps(spec)

    def job_inputs(self, dataset: str, name: str, seed: int) -> dict[str, str]:
        entry, folder = self.entry(name), f"{self.work}/data/{dataset}"
        inputs = {"ratings": f"{folder}/ratings.npz"}
        if entry.task.rated:
            inputs["data"] = self.data_record(dataset)
            inputs["split"] = f"{folder}/split.seed{seed}.npy"
        if self._is_told_ranks(dataset, entry.task):
            inputs["reference"] = self.data_record(dataset, "reference")
        elif entry.needs_rank:
            inputs["rank_from"] = self.record(dataset, str(entry.task.rank_source), seed)
        if seed != (first := self.seeds(dataset, name)[0]):
            inputs["first_seed"] = self.record(dataset, name, first)
        return inputs

    def job_spec(self, dataset: str, name: str, seed: int) -> str:
        """All that decides a job's result. Snakemake reruns the job when this changes."""
        entry = self.entry(name)
        kind, libraries = entry.method.kind, entry.method.requires.values()
        spec = {
            "dataset": dataset,
            "name": name,
            "kind": kind,
            "method": entry.base,
            "label": entry.label,
            "seed": seed,
            "threads": entry.threads,
            "parameters": entry.parameters,
            "grid": entry.grid,
            "budget": self.budget(dataset, name),
            "exclusive": self.setting(dataset, "exclusive"),
            "code": fingerprint(entry.source, job_module(kind), libraries=libraries),
            "versions": _versions(*libraries),
            "inputs": self.job_inputs(dataset, name, seed),
        }
        if self._is_told_ranks(dataset, entry.task):
            spec |= self._rank_settings(dataset)
        if isinstance(entry.source, Path):
            spec["method_file"] = str(entry.source)
        return json.dumps(spec | {key: self.config[key] for key in entry.task.settings})

    def probe_spec(self, dataset: str, probe: str) -> str:
        spec = {
            "dataset": dataset,
            "name": probe,
            "kind": probe,
            "threads": 1,
            "tolerance": self.config["tolerance"],
            "budget": self.setting(dataset, "budget"),
            "exclusive": self.setting(dataset, "exclusive"),
            "code": fingerprint(job_module(probe)),
            "versions": _versions(),
            "inputs": {"ratings": f"{self.work}/data/{dataset}/ratings.npz"},
        }
        return json.dumps(spec | self._rank_settings(dataset))

    def summary(self) -> str:
        """What the published results say of the study. It names no local path."""
        shown = ("study", "title", "datasets", "tolerance", "claims")
        settings = {key: self.config[key] for key in shown}
        for key in (task.key for task in TASKS.values()):
            settings[key] = list(
                dict.fromkeys(n for d in self.datasets for n in self.setting(d, key))
            )
        return json.dumps(settings)

    def minutes(self, dataset: str) -> int:
        """A scheduler's limit: the budget, and time to load the data and check the result."""
        return int(1.5 * self.setting(dataset, "budget")["seconds"] / 60) + 10

    def memory_mb(self, dataset: str) -> int:
        """A scheduler's limit, above the budget so that the job can report passing that."""
        return int(1.1 * self.setting(dataset, "budget")["memory_mb"]) + 500
