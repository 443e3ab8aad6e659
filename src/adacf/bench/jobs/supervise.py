"""The steps of a job that run a method: `tune` and `fit`. Each run has a process of its own."""

import hashlib
import os
import platform
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from functools import partial
from importlib import import_module
from pathlib import Path

import psutil
from filelock import FileLock

from adacf.bench.jobs._worker import limit_threads, supervised
from adacf.bench.project import Failure
from adacf.bench.records import (
    FAILED,
    NO_RATINGS,
    OK,
    OUT_OF_MEMORY,
    SKIPPED,
    TIMEOUT,
    Record,
    read_record,
    write_record,
)
from adacf.bench.tasks import TASKS, job_module
from adacf.files import PathLike

# Of a job's specification, but not of its record, which names no path.
LOCAL = ("inputs", "method_file", "data", "imports", "start", "tuning_metric")


def tune(spec: Record, output: PathLike) -> None:
    """Search the grid on validation. Trials are kept as they end, in a file beside the output."""
    limit_threads(spec["threads"])
    log = Path(output).with_suffix(".trials.json")
    outcome = _outcome(spec, lambda: import_module("adacf.bench.jobs._tuning").tuned(spec, log))
    write_record(output, {"search_span" if key == "span" else key: v for key, v in outcome.items()})


def fit(spec: Record, output: PathLike) -> None:
    """Write the record, and beside it, as an .npz, the predictions or recommendations."""
    arrays = Path(output).absolute().with_suffix(".npz")
    record = read_record(spec["inputs"]["search"]) if "search" in spec["inputs"] else {}
    if record.get("status", OK) == OK:
        work = partial(_fit, spec, record.pop("chosen", {}), arrays)
        outcome = _outcome(spec, partial(in_worker, spec, work))
        if seconds := record.get("search_cpu_s", 0) + outcome.get("search_cpu_s", 0):
            is_extra = not TASKS[spec["kind"]].rated  # or it only repeats the best trial
            outcome["search_cpu_s"] = round(seconds + is_extra * outcome.get("cpu_s", 0), 5)
        record |= outcome
    if record["status"] != OK and spec["kind"] in TASKS:
        import_module("adacf.arrays").write_arrays(arrays, {})
    write_record(output, described(spec) | record)


def _fit(spec: Record, chosen: Record, arrays: Path) -> Record:
    job, data = import_module(job_module(spec["kind"])), read_record(spec["inputs"]["data"])
    record, outputs = job.fit(spec, chosen) if hasattr(job, "fit") else (job.run(spec), {})
    if spec["kind"] in TASKS:
        import_module("adacf.arrays").write_arrays(arrays, outputs)
    return record | {
        "data_sha256": data["sha256"],
        "simd": import_module("adacf._core").simd(),
        "blas": _blas_kernels(),
    }


def _blas_kernels() -> str:
    """The environment can hold BLAS to older ones than the core's, which would flatter us."""
    libraries = import_module("threadpoolctl").threadpool_info()
    return ", ".join(sorted({library.get("architecture") or "" for library in libraries} - {""}))


def in_worker(spec: Record, work: Callable[[], Record]) -> Record:
    """A failure names the job, its cause, and the user's file if there is one."""
    paths = {name: os.path.abspath(path) for name, path in spec["inputs"].items()}
    spec["inputs"].update(paths)  # a method may change the working folder
    outcome = supervised(work, spec["threads"], spec["budget"]["memory_mb"])
    if outcome["status"] == FAILED:
        file = f" ({Path(spec['method_file']).name})" if "method_file" in spec else ""
        line = f"{spec['name']}{file} failed on {spec['dataset']}: {outcome['reason']}"
        raise Failure(line, outcome.get("traceback", ""))
    return outcome


def _outcome(spec: Record, run: Callable[[], Record]) -> Record:
    lock = Path(tempfile.gettempdir(), f"adacf-timing-{os.getuid()}.lock")
    with FileLock(lock) if spec["exclusive"] else nullcontext():
        start = time.time()
        return _foregone(spec) or run() | {"span": [start, time.time()]}


def described(spec: Record) -> Record:
    """What a job's record says whatever the outcome."""
    public = {key: value for key, value in spec.items() if key not in LOCAL}
    return public | {"machine": _machine(), "date": datetime.now(UTC).date().isoformat()}


def _foregone(spec: Record) -> Record | None:
    """The outcome, where it is known without running."""
    inputs, task = spec["inputs"], TASKS.get(spec["kind"])
    if task and task.rated and read_record(inputs["data"]).get("values", "ratings") != "ratings":
        return {"status": SKIPPED, "reason": NO_RATINGS}
    if "cores" in spec:
        reason = f"it needs {spec['threads']} threads, but --cores is {spec['cores']}"
        return {"status": SKIPPED, "reason": reason}
    if missing := [name for name, version in spec.get("versions", {}).items() if version is None]:
        extra = import_module("adacf.bench.jobs.settings").method_of(spec).extra
        package = missing[0] if "method_file" in spec else f'"adacf[{extra}]"'
        reason = f"{missing[0]} is missing: pip install {package}"
        return {"status": SKIPPED, "reason": reason}
    if "rank_from" in inputs and (source := read_record(inputs["rank_from"]))["status"] != OK:
        return {"status": SKIPPED, "reason": f"{source['name']} gave no rank: {source['status']}"}
    if "reference" in inputs and (status := read_record(inputs["reference"])["status"]) != OK:
        return {"status": SKIPPED, "reason": f"the reference values ended in: {status}"}
    if "first_seed" in inputs:
        status = read_record(inputs["first_seed"])["status"]
        if status in (TIMEOUT, OUT_OF_MEMORY):
            return {"status": SKIPPED, "reason": f"the first seed ended in: {status}"}
    return None


def _machine() -> Record:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as info:
        cpu = next(line for line in info if line.startswith("model name")).split(":")[1].strip()
    identity = platform.node()
    with suppress(OSError):
        identity += Path("/etc/machine-id").read_text()
    return {
        "host": hashlib.sha256(identity.encode()).hexdigest()[:8],  # records are shared: no name
        "cpu": cpu,
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "adacf": import_module("adacf").__version__,
    }
