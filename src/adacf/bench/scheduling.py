"""What the workflow needs to share a machine, and a folder, safely."""

import os
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from adacf.bench.project import NOTICE
from adacf.bench.study import Study

_held: list[FileLock] = []


def claim_folder(folder: str) -> None:
    """Unlike Snakemake's own lock, this one ends with its process: a kill leaves nothing stale."""
    Path(folder).mkdir(parents=True, exist_ok=True)
    lock = FileLock(Path(folder, "running.lock"), blocking=False, thread_local=False)
    try:
        lock.acquire()
    except Timeout:
        raise SystemExit(f"adacf: another run is using {folder}") from None
    _held.append(lock)
    for leftover in Path(folder).rglob(".*.partial"):
        leftover.unlink()


def announce(results: str) -> None:
    if notice := os.environ.get(NOTICE):
        Path(notice).write_text(str(Path(results).resolve()))


def reserved_cores(workflow: Any, study: Study, dataset: str, threads: int) -> int:
    """An exclusive job on this machine reserves every core, so that nothing runs beside it."""
    if workflow.non_local_exec or not workflow.is_main_process:
        return threads
    if threads > workflow.cores:  # Snakemake would cap it silently
        raise ValueError(f"a job needs {threads} threads, but --cores is {workflow.cores}")
    return workflow.cores if study.setting(dataset, "exclusive") else threads
