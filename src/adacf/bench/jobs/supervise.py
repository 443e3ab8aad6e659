"""Runs a job in a child process, within its budget, and writes its record.

This module imports nothing numerical: the thread limits must be set before BLAS is loaded.
"""

import multiprocessing
import os
import platform
import signal
import sys
import tempfile
import time
import traceback
import warnings
from contextlib import nullcontext, suppress
from datetime import UTC, datetime
from importlib import import_module
from multiprocessing.connection import Connection
from pathlib import Path

import psutil
from filelock import FileLock

from adacf.bench.processes import kill_children
from adacf.bench.project import Failure, Skip
from adacf.bench.records import (
    NO_RATINGS,
    OK,
    OUT_OF_MEMORY,
    SKIPPED,
    TIMEOUT,
    Record,
    read_record,
    write_record,
)
from adacf.bench.tasks import job_module
from adacf.files import PathLike

THREAD_VARIABLES = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
LOCAL = ("inputs", "method_file")  # of a job's specification; a record names no path


def run_job(spec: Record, output: PathLike) -> None:
    lock = Path(tempfile.gettempdir(), f"adacf-timing-{os.getuid()}.lock")
    with FileLock(lock) if spec["exclusive"] else nullcontext():
        start = time.time()
        outcome = _foregone(spec) or _supervised(spec) | {"span": [start, time.time()]}
    if "traceback" in outcome:
        cause = outcome["traceback"].strip().splitlines()[-1]
        raise Failure(f"{spec['name']} failed on {spec['dataset']}: {cause}", outcome["traceback"])
    write_record(output, described(spec) | outcome)


def described(spec: Record) -> Record:
    """What a job's record says whatever the outcome."""
    public = {key: value for key, value in spec.items() if key not in LOCAL}
    return public | {"machine": _machine(), "date": datetime.now(UTC).date().isoformat()}


def _foregone(spec: Record) -> Record | None:
    """The outcome, where it is known without running."""
    inputs = spec["inputs"]
    if "data" in inputs and read_record(inputs["data"]).get("values", "ratings") != "ratings":
        return {"status": SKIPPED, "reason": NO_RATINGS}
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


def _supervised(spec: Record) -> Record:
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    child = context.Process(target=_work, args=(spec, sender))
    with warnings.catch_warnings():  # the only other thread watches the parent, and holds no lock
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        child.start()
    sender.close()
    try:
        watched = psutil.Process(child.pid)
        while not receiver.poll(0.1):
            with suppress(psutil.NoSuchProcess):
                if watched.memory_info().rss > spec["budget"]["memory_mb"] * 1e6:
                    return {"status": OUT_OF_MEMORY}
        with suppress(EOFError):
            outcome = receiver.recv()
            # A short peak can fall between two looks.
            over = outcome.get("peak_mb", 0) > spec["budget"]["memory_mb"]
            return {"status": OUT_OF_MEMORY} if over else outcome
        child.join()
    finally:
        if child.is_alive():
            kill_children(child.pid)
        child.kill()
        child.join()
    if child.exitcode == -signal.SIGALRM:
        return {"status": TIMEOUT}
    # Not even SIGKILL counts as "out of memory": a job that someone killed must run again.
    raise Failure(f"{spec['name']} on {spec['dataset']} ended with code {child.exitcode}")


def _work(spec: Record, sender: Connection) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(spec["threads"])))
    os.dup2(1, 2)  # what a method prints belongs in the job's log
    warnings.showwarning = lambda message, *_, **__: print(message)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor hears it, and ends the job
    if sys.platform == "linux":  # do not outlive a supervisor that is killed
        import_module("ctypes").CDLL(None).prctl(1, signal.SIGKILL)
    try:
        outcome = {"status": OK} | import_module(job_module(spec["kind"])).run(spec)
    except MemoryError:
        outcome = {"status": OUT_OF_MEMORY}
    except Skip as reason:
        outcome = {"status": SKIPPED, "reason": str(reason)}
    except (Exception, SystemExit):
        outcome = {"traceback": traceback.format_exc()}
    else:
        with import_module("numpy").load(spec["inputs"]["ratings"]) as stored:
            outcome["data_sha256"] = str(stored["sha256"])
        outcome["simd"] = import_module("adacf._core").simd()
    with suppress(OSError):
        sys.stdout.flush()
    sender.send(outcome)


def _machine() -> Record:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as info:
        cpu = next(line for line in info if line.startswith("model name")).split(":")[1].strip()
    return {
        "cpu": cpu,
        "cores": os.cpu_count(),
        "memory_gb": round(psutil.virtual_memory().total / 1e9),
        "system": f"{platform.system()} {platform.machine()}",
        "python": platform.python_version(),
        "adacf": import_module("adacf").__version__,
    }
