"""CPU time, wall time and peak memory of a stretch of code, taken from inside the job.

Snakemake's own `benchmark:` polls too seldom for runs of milliseconds.
"""

import ctypes
import os
import resource
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext, suppress
from pathlib import Path
from typing import ClassVar, Self

import psutil

from adacf.bench.records import Fields


def set_alarm(seconds: float) -> None:
    """0 clears it. In a job's worker this goes to the supervisor, which no method can disturb."""
    signal.setitimer(signal.ITIMER_REAL, seconds)


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """The process is ended when the time is up, even inside native code."""
    set_alarm(seconds)
    try:
        yield
    finally:
        set_alarm(0)


def release_freed_memory() -> None:
    """glibc keeps what was freed, and code that reused it would seem to need nothing."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _living_children() -> list[psutil.Process]:
    """Listing them takes milliseconds, which would show in a short time, so the kernel is asked."""
    try:
        os.waitid(os.P_ALL, 0, os.WEXITED | os.WNOHANG | os.WNOWAIT)
    except ChildProcessError:
        return []
    except AttributeError:  # macOS has it from Python 3.13 on
        pass
    return psutil.Process().children(recursive=True)


def _clocks() -> tuple[float, float]:
    """The CPU time includes that of child processes, whether they have ended or not."""
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cpu = sum(usage.ru_utime + usage.ru_stime for usage in usages)
    for child in _living_children():
        with suppress(psutil.Error):
            cpu += sum(child.cpu_times()[:4])
    return cpu, time.perf_counter()


def _largest_mb(who: int) -> float:
    return resource.getrusage(who).ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6


def _high_water_mb(process: int | str) -> float | None:
    """Only Linux tells it."""
    with suppress(OSError, IndexError):
        status = Path(f"/proc/{process}/status").read_text()
        return int(status.split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    return None


def peak_mb() -> float:
    return _high_water_mb("self") or _largest_mb(resource.RUSAGE_SELF)


class Meter:
    """The peak is the whole process's, data and libraries included; `start_mb` is their share."""

    running: ClassVar[list["Meter"]] = []

    def __enter__(self) -> Self:
        self.running.append(self)
        with suppress(OSError):  # on Linux, forget the peak that loading the data left
            Path("/proc/self/clear_refs").write_text("5")
        self._start_mb = psutil.Process().memory_info().rss / 1e6
        self._child_mb = _largest_mb(resource.RUSAGE_CHILDREN)
        self._cpu, self._wall = _clocks()
        return self

    def __exit__(self, *_: object) -> None:
        cpu, wall = _clocks()
        self.running.remove(self)
        ended_mb = _largest_mb(resource.RUSAGE_CHILDREN)  # counts only if it rose on the clock
        peaks = [peak_mb(), ended_mb if ended_mb > self._child_mb else 0]
        peaks += (_high_water_mb(child.pid) or 0 for child in _living_children())
        self.reading: Fields = {
            "cpu_s": round(cpu - self._cpu, 5),
            "wall_s": round(wall - self._wall, 5),
            "peak_mb": round(max(peaks), 1),
            "start_mb": round(self._start_mb, 1),
        }

    @contextmanager
    def paused(self) -> Iterator[float]:
        """Leave a stretch out of the times. Yields the CPU time so far."""
        cpu, wall = _clocks()
        yield cpu - self._cpu
        cpu_after, wall_after = _clocks()
        self._cpu += cpu_after - cpu
        self._wall += wall_after - wall


def off_the_clock() -> AbstractContextManager[object]:
    """For the harness's own work in the middle of a method's run."""
    return Meter.running[-1].paused() if Meter.running else nullcontext()
