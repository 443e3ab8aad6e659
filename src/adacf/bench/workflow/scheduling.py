"""What the workflow needs to share a machine, and a folder, safely."""

import os
import socket
import threading
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import psutil
from filelock import FileLock, Timeout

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


def local_memory_mb() -> int:
    """What the jobs on this machine may use together. The default profile makes it a resource."""
    return int(MEMORY_SHARE * _memory_bytes() / 1e6)


def cancel_timers_at_exit() -> None:
    """Snakemake starts a repeating timer whenever a job ends, and Python waits for them at exit.

    Two hundred of them that fire every second take a fifth of a core, so the default profile makes
    their period a minute.
    """

    def cancel() -> None:
        threading.main_thread().join()
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()

    threading.Thread(target=cancel, daemon=True).start()


def _memory_bytes() -> int:
    """A container may have less than the machine."""
    with suppress(OSError, ValueError):
        return min(
            int(Path("/sys/fs/cgroup/memory.max").read_text()), psutil.virtual_memory().total
        )
    return psutil.virtual_memory().total
