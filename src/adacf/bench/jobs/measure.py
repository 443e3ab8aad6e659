"""CPU time, wall time and peak memory of a stretch of code, taken from inside the job."""

import ctypes
import resource
import signal
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

from adacf.bench.records import Record


@contextmanager
def time_limit(seconds: float) -> Iterator[None]:
    """SIGALRM ends the process, even inside native code, and the supervisor sees that."""
    signal.setitimer(signal.ITIMER_REAL, seconds)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)


def release_freed_memory() -> None:
    """glibc keeps what was freed, and code that reused it would seem to need nothing."""
    with suppress(AttributeError):
        ctypes.CDLL(None).malloc_trim(0)


def _clocks() -> tuple[float, float]:
    usage = resource.getrusage(resource.RUSAGE_SELF)
    return usage.ru_utime + usage.ru_stime, time.perf_counter()


def _peak_mb() -> float:
    with suppress(OSError, IndexError):
        return int(Path("/proc/self/status").read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e6
    unit = 1 if sys.platform == "darwin" else 1024
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


class Meter:
    """The peak is the whole process's, data and libraries included; `start_mb` is their share."""

    def __enter__(self) -> Self:
        with suppress(OSError):  # on Linux, forget the peak that loading the data left
            Path("/proc/self/clear_refs").write_text("5")
        self._start_mb = psutil.Process().memory_info().rss / 1e6
        self._cpu, self._wall = _clocks()
        return self

    def __exit__(self, *_: object) -> None:
        cpu, wall = _clocks()
        self.reading: Record = {
            "cpu_s": round(cpu - self._cpu, 5),
            "wall_s": round(wall - self._wall, 5),
            "peak_mb": round(_peak_mb(), 1),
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
