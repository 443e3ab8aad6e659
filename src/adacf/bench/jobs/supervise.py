"""What the steps that run a method share: whether to run it, and a worker to run it in.

They import nothing numerical at the top: the thread limits must be set before BLAS is loaded.
"""

import os
import tempfile
import time
from collections.abc import Callable
from contextlib import nullcontext
from pathlib import Path

from filelock import FileLock

from adacf.bench.environments.install import installed
from adacf.bench.errors import Failure
from adacf.bench.jobs.job import Inputs, Job
from adacf.bench.jobs.worker import supervised
from adacf.bench.records import (
    FAILED,
    NO_RATINGS,
    OK,
    OUT_OF_MEMORY,
    SKIPPED,
    TIMEOUT,
    Fields,
    read_data,
    read_run,
)
from adacf.bench.registry import TASKS


def with_absolute_inputs(job: Job) -> Job:
    """A method may change the working folder."""
    paths = {name: os.path.abspath(path) for name, path in job.inputs.paths().items()}
    return job.model_copy(update={"inputs": Inputs(**paths)})


def in_worker(job: Job, work: Callable[[], Fields]) -> Fields:
    outcome = supervised(work, job.threads, job.budget.memory_mb)
    if outcome["status"] == FAILED:
        raise failure_of(job, outcome["reason"], outcome.get("traceback", ""))
    return outcome


def failure_of(job: Job, reason: str, trace: str) -> Failure:
    """It names the job, the cause, and the user's file if there is one."""
    file = f" ({Path(job.method_file).name})" if job.method_file else ""
    return Failure(f"{job.name}{file} failed on {job.dataset}: {reason}", trace)


def run_unless_skipped(job: Job, run: Callable[[], Fields], span_field: str) -> Fields:
    """The outcome, with when it began and ended. An exclusive job first waits for its turn."""
    if reason := _reason_to_skip(job):
        return {"status": SKIPPED, "reason": reason}
    if job.has_own_environment:  # made now, off the clock and outside the budget
        try:
            installed(job.requirements, job.python)
        except Failure as fault:
            raise failure_of(job, fault.args[0], fault.trace) from None
    lock = Path(tempfile.gettempdir(), f"adacf-timing-{os.getuid()}.lock")
    with FileLock(lock) if job.exclusive else nullcontext():
        start = time.time()
        return run() | {span_field: (start, time.time())}


def _reason_to_skip(job: Job) -> str | None:
    inputs, task = job.inputs, TASKS.get(job.kind)
    if task and task.needs_ratings and read_data(inputs.data).values != "ratings":
        return NO_RATINGS
    if task and task.needs_ratings and read_data(inputs.data).holds_out_users:
        return "the split holds out whole users, and asks only for recommendations"
    if job.cores:
        return f"it needs {job.threads} threads, but --cores is {job.cores}"
    if missing := [name for name, version in job.versions.items() if version is None]:
        return f"{missing[0]} is missing: pip install {_what_installs(job, missing[0])}"
    if inputs.rank_from and (source := read_run(inputs.rank_from)).status != OK:
        return f"{source.name} gave no rank: {source.status}"
    if inputs.reference and (status := read_run(inputs.reference).status) != OK:
        return f"the reference values ended in: {status}"
    if inputs.first_seed:
        status = read_run(inputs.first_seed).status
        if status in (TIMEOUT, OUT_OF_MEMORY):
            return f"the first seed ended in: {status}"
    return None


def _what_installs(job: Job, library: str) -> str:
    from adacf.bench.jobs.settings import method_of

    is_shipped_method = job.kind in TASKS and not job.method_file
    return f'"adacf[{method_of(job).extra}]"' if is_shipped_method else library
