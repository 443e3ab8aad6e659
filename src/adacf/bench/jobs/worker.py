"""Runs some work in a process of its own, which the caller watches and holds to a budget.

So nothing that a method does, to its input or to the process, outlasts its own run.
This module imports nothing numerical: the thread limits must be set before BLAS is loaded.
"""

import ctypes
import faulthandler
import json
import multiprocessing
import os
import signal
import subprocess
import sys
import tempfile
import time
import traceback
import warnings
from collections.abc import Callable
from contextlib import suppress
from math import inf
from multiprocessing.connection import Connection
from typing import Any

import psutil

from adacf.bench import measure
from adacf.bench.errors import Failure, MethodError, Skip
from adacf.bench.records import FAILED, OK, OUT_OF_MEMORY, SKIPPED, TIMEOUT, Fields, as_json

THREAD_VARIABLES = (
    *(f"{library}_NUM_THREADS" for library in ("OMP", "OPENBLAS", "MKL", "BLIS", "NUMEXPR")),
    "VECLIB_MAXIMUM_THREADS",
)
POLL_SECONDS = 0.1
_FROM_OUTSIDE = signal.SIGKILL, signal.SIGTERM, signal.SIGHUP
_SET_DEATH_SIGNAL, _ADOPT_ORPHANS = 1, 36  # options of Linux's prctl


def limit_threads(threads: int) -> None:
    os.environ.update(dict.fromkeys(THREAD_VARIABLES, str(threads)))


def supervised(work: Callable[[], Fields], threads: int, memory_mb: float) -> Fields:
    """The work's record with a status. If that is `failed`, it has a `reason` and a `traceback`."""
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    scratch = tempfile.TemporaryDirectory(prefix="adacf-", ignore_cleanup_errors=True)
    worker = context.Process(target=_work, args=(work, threads, sender, scratch.name))
    with warnings.catch_warnings():  # the only other thread watches the parent, and holds no lock
        warnings.filterwarnings("ignore", ".*multi-threaded", DeprecationWarning)
        worker.start()
    sender.close()
    family = _Family(psutil.Process(worker.pid))
    try:
        outcome = _watch(worker, receiver, family, memory_mb) or _death(worker)
    finally:
        family.kill()
        worker.join()
        scratch.cleanup()
    if "peak_mb" in outcome:
        outcome["peak_mb"] = max(outcome["peak_mb"], round(family.peak_mb, 1))
    # A short peak can fall between two looks.
    return {"status": OUT_OF_MEMORY} if outcome.get("peak_mb", 0) > memory_mb else outcome


class _Family:
    """A worker, and every process that it has been seen to start."""

    def __init__(self, worker: psutil.Process) -> None:
        self.worker, self.peak_mb = worker, 0.0  # while there were any others
        self.others: set[psutil.Process] = set()

    def _children(self) -> list[psutil.Process]:
        with suppress(psutil.Error):
            self.others.update(children := self.worker.children(recursive=True))
            return children
        return []

    def memory_mb(self) -> float:
        """Memory that several of them share counts once."""
        children, total = self._children(), 0.0
        for member in self.worker, *children:
            with suppress(psutil.Error):
                sizes = member.memory_full_info() if children else member.memory_info()
                total += getattr(sizes, "pss", sizes.rss) / 1e6
        self.peak_mb = max(self.peak_mb, total if children else 0)
        return total

    def kill(self) -> None:
        self._children()
        for member in self.worker, *self.others:
            with suppress(psutil.Error):
                member.kill()


def _watch(worker: Any, receiver: Connection, family: _Family, memory_mb: float) -> Fields | None:
    """None if the worker died. Its children may hold the pipe open, so that alone does not tell."""
    deadline = inf
    while worker.is_alive() or receiver.poll():
        if receiver.poll(max(0, min(POLL_SECONDS, deadline - time.monotonic()))):
            try:
                message = receiver.recv()
            except EOFError:
                return None
            if isinstance(message, dict):
                return message
            sent, seconds = message
            if sent > deadline:
                return {"status": TIMEOUT}
            deadline = sent + seconds if seconds else inf
        elif time.monotonic() >= deadline:
            return {"status": TIMEOUT}
        elif family.memory_mb() > memory_mb:
            return {"status": OUT_OF_MEMORY}
    return None


def _death(worker: Any) -> Fields:
    """Not even SIGKILL counts as "out of memory": a job that someone killed must run again."""
    worker.join(5)
    if (code := worker.exitcode or 0) >= 0:
        return {"status": FAILED, "reason": f"it left its process, with the exit code {code}"}
    name = next((known.name for known in signal.Signals if known == -code), f"signal {-code}")
    reason = f"its process ended with {name} ({signal.strsignal(-code)})"
    return {"status": FAILED, "reason": reason, "was_killed": -code in _FROM_OUTSIDE}


def _work(work: Callable[[], Fields], threads: int, sender: Connection, scratch: str) -> None:
    limit_threads(threads)
    tempfile.tempdir = scratch  # a worker is ended by a kill, and so cannot clean up itself
    os.dup2(1, 2)  # what a method prints belongs in the job's log, as does the place of a crash
    faulthandler.enable(2)
    warnings.showwarning = lambda message, *_, **__: print(message)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the supervisor hears it, and ends the job
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)
        ctypes.CDLL(None).prctl(_ADOPT_ORPHANS, 1)  # so that they still count
    measure.set_alarm = lambda seconds: sender.send((time.monotonic(), seconds))
    own_id = os.getpid()
    try:
        outcome = json.loads(as_json({"status": OK} | work()))
    except MemoryError:
        outcome = {"status": OUT_OF_MEMORY}
    except Skip as skip:
        outcome = {"status": SKIPPED, "reason": str(skip)}
    except (MethodError, Failure) as fault:
        outcome = {"status": FAILED, "reason": fault.args[0], "traceback": "".join(fault.args[1:])}
    except BaseException as fault:
        if isinstance(fault, subprocess.SubprocessError) and (said := vars(fault).get("stderr")):
            print(said.decode(errors="replace") if isinstance(said, bytes) else said)
        reason = f"{type(fault).__name__}: {fault}".splitlines()[0]
        outcome = {"status": FAILED, "reason": reason, "traceback": traceback.format_exc()}
    with suppress(OSError, ValueError):
        sys.stdout.flush()
    if os.getpid() == own_id:  # and not a copy that the method forked
        sender.send(outcome)
        time.sleep(60)  # the supervisor finds the children through this process, and ends all
