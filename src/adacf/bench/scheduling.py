"""What the workflow needs to share a machine, and a folder, safely."""

import os
import socket
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import psutil
from filelock import FileLock, Timeout

from adacf.bench.study import Study
from adacf.files import write_text

MEMORY_SHARE = 0.8  # of the machine's, for the jobs together
_held: list[FileLock] = []


def claim_folder(folder: str) -> None:
    """Unlike Snakemake's own lock, this one ends with its process: a kill leaves nothing stale."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    lock = FileLock(Path(folder, "running.lock"), blocking=False, thread_local=False)
    holder = Path(folder, "running.txt")
    try:
        lock.acquire()
    except Timeout:
        who = "a process that has just started"
        with suppress(OSError):
            who = holder.read_text()
        raise SystemExit(f"adacf: error: another run is using {folder}: {who}") from None
    _held.append(lock)
    for leftover in Path(folder).rglob(".*.partial"):
        leftover.unlink()
    since = f"{datetime.now():%Y-%m-%d %H:%M}"
    write_text(holder, f"process {os.getpid()} on {socket.gethostname()}, since {since}")


def is_local(workflow: Any) -> bool:
    """Snakemake knows its executor only after it has read the Snakefile."""
    return bool(workflow.is_main_process and not workflow.non_local_exec)


def stop_polling(workflow: Any) -> None:
    """Snakemake's limit on submissions leaves a timer that fires every second for each job that has
    ended. Two hundred take a fifth of a core, and local jobs need no such limit."""
    if is_local(workflow):
        workflow.scheduler.job_rate_limiter = None


def reserved_cores(workflow: Any, study: Study, dataset: str, threads: int) -> int:
    """An exclusive job on this machine reserves every core, so that nothing runs beside it."""
    is_exclusive = is_local(workflow) and study.setting(dataset, "exclusive")
    return workflow.cores if is_exclusive else threads


def limit_memory(workflow: Any) -> int:
    """Jobs on this machine share the resource `local_mb`, which --resources may set."""
    if "local_mb" not in workflow.global_resources:
        workflow.register_resource("local_mb", int(MEMORY_SHARE * _memory_bytes() / 1e6))
    return int(workflow.global_resources["local_mb"].value)


def _memory_bytes() -> int:
    """A container may have less than the machine."""
    with suppress(OSError, ValueError):
        return min(
            int(Path("/sys/fs/cgroup/memory.max").read_text()), psutil.virtual_memory().total
        )
    return psutil.virtual_memory().total
