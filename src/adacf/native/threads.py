"""How many threads to use, and control of those that BLAS uses."""

import os
from contextlib import AbstractContextManager
from typing import Any

import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
from threadpoolctl import ThreadpoolController

from adacf.checks import whole_number

# Finding the libraries takes milliseconds, as long as a small SVD: do it once.
_BLAS = ThreadpoolController()


def thread_count(threads: int | None) -> int:
    """Check `threads`; None means every core that this process may use."""
    if threads is not None:
        return whole_number("threads", threads)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def blas_threads(threads: int) -> AbstractContextManager[Any]:
    return _BLAS.limit(limits=threads, user_api="blas")
