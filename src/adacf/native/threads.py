"""How many threads to use, and control of those that BLAS uses."""

import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from adacf.checks import whole_number

# Finding the libraries takes as long as a small SVD, and can deadlock with another thread's import.
# So it is done once, and misses a later BLAS, which NumPy and SciPy do not call.
_BLAS = ThreadpoolController().select(user_api="blas")


def thread_count(threads: int | None) -> int:
    """Check `threads`; None means every core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class _Limits:
    """BLAS has one setting for the whole process, so threads that want their own must share it.

    While any asks, it is the least that one wants. The last to leave puts back what was there.
    """

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._wanted: dict[int, list[int]] = {}  # by thread: its nested requests
        self._original: Any = None

    def enter(self, threads: int) -> None:
        with self._lock:
            if not self._wanted:
                self._original = _BLAS.limit(limits=threads)
            self._wanted.setdefault(threading.get_ident(), []).append(threads)
            self._apply()

    def leave(self) -> None:
        with self._lock:
            own = self._wanted[threading.get_ident()]
            own.pop()
            if not own:
                del self._wanted[threading.get_ident()]
            self._apply()

    def _apply(self) -> None:
        if self._wanted:
            for library in _BLAS.lib_controllers:
                library.set_num_threads(min(requests[-1] for requests in self._wanted.values()))
        else:
            self._original.restore_original_limits()


_LIMITS = _Limits()


@contextmanager
def blas_threads(threads: int) -> Iterator[None]:
    _LIMITS.enter(threads)
    try:
        yield
    finally:
        _LIMITS.leave()
