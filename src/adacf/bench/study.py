"""A study: which jobs its configuration asks for, and where their files go."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from adacf.bench.config import checked_config, unknown
from adacf.bench.data.sources import local_file
from adacf.bench.fingerprint import file_hash, fingerprint, installed_version
from adacf.bench.methods import method_names, module_of
from adacf.bench.methods.base import Method
from adacf.bench.tasks import TASKS, Task, job_module

TUNED = "-tuned"


@dataclass(frozen=True)
class Entry:
    """A name in a study's lists: a method, with its parameters settled."""

    method: Method
    base: str
    label: str
    parameters: dict[str, Any]
    grid: dict[str, list[Any]]
    threads: int

    @property
    def task(self) -> Task:
        return TASKS[self.method.kind]

    @property
    def needs_rank(self) -> bool:
        return self.parameters.get("rank", 0) is None and "rank" not in self.grid


class Study:
    def __init__(self, config: dict[str, Any]) -> None:
        self.config = checked_config(config)
        self.name, self.datasets = self.config["study"], self.config["datasets"]
        self.work = f"work/{self.name}"
        self._check_names()

    def _check_names(self) -> None:
        catalogue = self.config["catalogue"]
        for name in (*self.datasets, *self.config["sources"], *self.config["overrides"]):
            if name not in catalogue:
                raise unknown("data set", name, catalogue)
        for name in (*self.config["parameters"], *self.config["variants"]):
            self.entry(name)
        for dataset in self.datasets:
            for name in self.setting(dataset, "time_limits"):
                self.entry(name)
            for task in TASKS.values():
                self._check_list(task, self.setting(dataset, task.key))

    def _check_list(self, task: Task, listed: list[str]) -> None:
        for name in listed:
            if (entry := self.entry(name)).task != task:
                raise ValueError(f"{name!r} belongs under {entry.task.key}, not {task.key}")
            if entry.needs_rank and task.rank_source not in listed:
                raise ValueError(
                    f"{name!r} takes its rank from {task.rank_source!r}: "
                    f"add that to {task.key}, or set parameters.{name}.rank"
                )

    def setting(self, dataset: str, key: str) -> Any:
        common, own = self.config[key], self.config["overrides"].get(dataset, {}).get(key)
        return common if own is None else common | own if isinstance(own, dict) else own

    def entry(self, name: str) -> Entry:
        variant = self.config["variants"].get(name, {})
        full = variant.get("method", name)
        base = full.removesuffix(TUNED)
        if base not in method_names():
            tuned = [known + TUNED for known in method_names() if module_of(known).METHOD.grid]
            raise unknown("method", full, [*method_names(), *tuned, *self.config["variants"]])
        method: Method = module_of(base).METHOD
        if full != base and not method.grid:
            raise ValueError(f"unknown method {full!r}: {base!r} has nothing to tune")
        given = variant.get("parameters", {}) | self.config["parameters"].get(name, {})
        for key in given.keys() - method.defaults.keys():
            raise unknown(f"parameter of {name}", key, method.defaults)
        grid = {key: list(values) for key, values in method.grid.items()} if full != base else {}
        grid |= {key: value for key, value in given.items() if isinstance(value, list)}
        fixed = {key: value for key, value in given.items() if not isinstance(value, list)}
        grid = {key: values for key, values in grid.items() if key not in fixed}
        parameters = {k: v for k, v in (method.defaults | fixed).items() if k not in grid}
        label = variant.get("label", method.label + (", tuned" if full != base else ""))
        threads = variant.get("threads", self.config["threads"])
        return Entry(method, base, label, parameters, grid, threads)

    def seeds(self, dataset: str, name: str) -> list[int]:
        """Table 2 measures time on the whole matrix, for which one seed is enough."""
        seeds = self.setting(dataset, "seeds")
        once = not self.entry(name).task.validated or name in self.setting(dataset, "one_seed")
        return seeds[:1] if once else seeds

    def budget(self, dataset: str, name: str) -> dict[str, float]:
        common = self.setting(dataset, "budget")
        limit = self.setting(dataset, "time_limits").get(name, common["seconds"])
        return common | {"seconds": min(limit, common["seconds"])}

    def record(self, dataset: str, name: str, seed: Any) -> str:
        return f"{self.work}/records/{dataset}/{name}.seed{seed}.json"

    def records(self) -> Iterator[str]:
        for dataset in self.datasets:
            yield f"{self.work}/records/{dataset}/data.json"
            for probe in self.setting(dataset, "probes"):
                yield f"{self.work}/records/{dataset}/{probe}.json"
            for name in (n for task in TASKS.values() for n in self.setting(dataset, task.key)):
                yield from (self.record(dataset, name, seed) for seed in self.seeds(dataset, name))

    def source_spec(self, dataset: str) -> str:
        entry, folder = self.config["catalogue"][dataset], self.config["data_dir"]
        spec = {"dataset": dataset, "entry": entry, "data_dir": folder}
        if path := local_file(dataset, entry, self.config["sources"].get(dataset), Path(folder)):
            spec |= {"path": str(path), "sha256": file_hash(path)}
        return json.dumps(spec)

    def job_inputs(self, dataset: str, name: str, seed: int) -> dict[str, str]:
        entry, folder = self.entry(name), f"{self.work}/data/{dataset}"
        inputs = {"ratings": f"{folder}/ratings.npz"}
        if entry.task.stored_split:
            inputs["split"] = f"{folder}/split.seed{seed}.npy"
        if entry.needs_rank:
            inputs["rank_from"] = self.record(dataset, str(entry.task.rank_source), seed)
        if seed != (first := self.seeds(dataset, name)[0]):
            inputs["first_seed"] = self.record(dataset, name, first)
        return inputs

    def job_spec(self, dataset: str, name: str, seed: int) -> str:
        """All that decides a job's result. Snakemake reruns the job when this changes."""
        entry = self.entry(name)
        kind, libraries = entry.method.kind, ("numpy", "scipy", *entry.method.requires.values())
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
            "code": fingerprint(module_of(entry.base).__name__, job_module(kind)),
            "versions": {library: installed_version(library) for library in libraries},
            "inputs": self.job_inputs(dataset, name, seed),
        }
        return json.dumps(spec | ({"tolerance": self.config["tolerance"]} if kind == "svd" else {}))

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
            "inputs": {"ratings": f"{self.work}/data/{dataset}/ratings.npz"},
        }
        return json.dumps(spec)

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
