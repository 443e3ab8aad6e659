"""What the workflow needs to share a machine, and a folder, safely."""

import os
import socket
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from adacf.bench.study import Study
from adacf.files import write_text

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


def reserved_cores(workflow: Any, study: Study, dataset: str, threads: int) -> int:
    """An exclusive job on this machine reserves every core, so that nothing runs beside it."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return threads
    if threads > workflow.cores:  # Snakemake would cap it silently
        raise ValueError(f"a job needs {threads} threads, but --cores is {workflow.cores}")
    return workflow.cores if study.setting(dataset, "exclusive") else threads
