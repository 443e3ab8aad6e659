"""What decides the result of each step. Snakemake reruns a step when its specification changes."""

from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from adacf.bench.data.sources import PROTOCOL_SWITCHES, TEST_SHARE
from adacf.bench.fingerprint import fingerprint, installed_version
from adacf.bench.paper._printed import PAPER
from adacf.bench.records import Record, read_record
from adacf.bench.tasks import RANKING, job_module
from adacf.plugins import METRICS, SPLITTERS

if TYPE_CHECKING:
    from adacf.bench.study import Study

_BASELINES = {"serving": ["implicit"], "pca": ["scikit-learn", "scanpy", "dask"]}  # by diagnostic


def prepared_record(study: "Study", dataset: str) -> Record:
    """The prepared data's record. Until there is one, whatever needs it is due anyway."""
    with suppress(OSError, ValueError):
        return read_record(study.data_record(dataset))
    return {}


def _data_key(study: "Study", dataset: str) -> list[object]:
    return [*map(prepared_record(study, dataset).get, ("sha256", "values"))]


def _splitter(study: "Study", dataset: str) -> str:
    """Beside a test file, `prepare` chooses the one for validation if the entry names none."""
    entry = study.config["catalogue"][dataset]
    return entry.get("split") or prepared_record(study, dataset).get("splitter", "random")


def _relevant(study: "Study", dataset: str) -> Record:
    entry = study.config["catalogue"][dataset]
    switches = {key: True for key in PROTOCOL_SWITCHES if entry.get(key)}
    return {"relevant": entry.get("relevant", "above-mean"), **switches}


def prepare_code(study: "Study", dataset: str) -> str:
    splitter = SPLITTERS.source(study.config["catalogue"][dataset].get("split", "random"))
    return fingerprint("adacf.bench.data.prepare", splitter, reader=True)


def split(study: "Study", dataset: str, protocol: str) -> Record:
    spec: Record = {"data": _data_key(study, dataset)}
    if protocol == "split":
        return spec | {"code": fingerprint("adacf.bench.data._splits")}
    by, entry = _splitter(study, dataset), study.config["catalogue"][dataset]
    code = fingerprint("adacf.bench.data._splits", SPLITTERS.source(by))
    return spec | {"by": by, "share": entry.get("test_share", TEST_SHARE), "code": code}


def _common(study: "Study", dataset: str, *libraries: str) -> Record:
    versions = {name: installed_version(name) for name in ("numpy", "scipy", *libraries)}
    settings = {"exclusive": study.setting(dataset, "exclusive"), "versions": versions}
    return settings | {"data": _data_key(study, dataset)}


def _ranks(study: "Study", dataset: str) -> Record:
    ranks = study.setting(dataset, "ranks")
    return {"ranks": ranks, "center": study.setting(dataset, "center")} if ranks else {}


def fit(study: "Study", dataset: str, name: str, seed: int) -> Record:
    entry, inputs = study.entry(name), study.job_inputs(dataset, name, seed)
    kind, libraries = entry.method.kind, entry.method.requires.values()
    sources = [entry.source, job_module(kind), *["adacf.bench.jobs.search"] * ("search" in inputs)]
    spec = {
        "dataset": dataset,
        "name": name,
        "kind": kind,
        "method": entry.base,
        "seed": seed,
        "threads": entry.threads,
        "parameters": entry.parameters,
        "grid": entry.grid,
        "budget": study.budget(dataset, name),
        "inputs": inputs,
        **_common(study, dataset, *libraries),
        **{key: study.config[key] for key in entry.task.settings},
        **(_ranks(study, dataset) if "reference" in inputs else {}),
    }
    if entry.task is RANKING:
        spec |= _relevant(study, dataset)
        spec |= {"tuning_metric": study.scoring.tuning_metric, "length": study.scoring.length}
        sources.append(METRICS.source(study.scoring.tuning_metric[0]))
    if (cores := study.local_cores()) and entry.threads > cores:
        spec["cores"] = cores
    if isinstance(entry.source, Path):
        spec["method_file"] = str(entry.source)
    return spec | {"code": fingerprint(*sources, libraries=libraries)}


def tune(study: "Study", dataset: str, name: str, seed: int) -> Record:
    spec, method = fit(study, dataset, name, seed), study.entry(name).method
    spec["inputs"].pop("search", None)
    spec.pop("length", None)
    grid, defaults = spec["grid"], method.defaults
    start = {key: value for key in grid for value in grid[key] if value == defaults[key]}
    return spec | {"start": start, "imports": list(method.requires)}


def score(study: "Study", dataset: str, name: str, seed: int) -> Record:
    entry, inputs = study.entry(name), study.job_inputs(dataset, name, seed)
    inputs = {key: inputs[key] for key in ("ratings", "split") if key in inputs}
    spec: Record = {"label": entry.label}
    sources: list[str | Path] = ["adacf.bench.jobs._scoring"]
    sources += [entry.task.module("_score")] * entry.task.validated
    if entry.task is RANKING:
        spec |= _relevant(study, dataset)
        spec |= {"metrics": study.scoring.metrics, "cutoffs": study.scoring.cutoffs}
        sources += map(METRICS.source, study.scoring.metrics)
    inputs["fit"] = study.step_file("fits", dataset, name, seed)
    return spec | {"inputs": inputs, "code": fingerprint(*sources)}


def diagnostic(study: "Study", dataset: str, name: str) -> Record:
    printed = PAPER.get(study.real_name(dataset))
    curve = {"seed": study.setting(dataset, "seeds")[0], "paper_rank": printed and printed.rank}
    return {
        **(curve if name == "curve" else {}),
        "dataset": dataset,
        "name": name,
        "kind": name,
        "threads": 1,
        "tolerance": study.config["tolerance"],
        "budget": study.setting(dataset, "budget"),
        "code": fingerprint(job_module(name)),
        "inputs": study.data_inputs(dataset),
        **_common(study, dataset, *_BASELINES.get(name, ())),
        **_ranks(study, dataset),
    }
