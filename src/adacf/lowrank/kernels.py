"""The way into the C++ core, and control of the threads that BLAS uses."""

import os
from contextlib import AbstractContextManager
from typing import Any

import numpy as np
import scipy.linalg  # noqa: F401  (loads SciPy's BLAS, so that the controller finds it)
import scipy.sparse as sp
from numpy.typing import DTypeLike
from threadpoolctl import ThreadpoolController

import adacf._core as core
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


def native_csr(matrix: sp.csr_array, dtype: DTypeLike, values: np.ndarray | None = None) -> Any:
    """Copy a CSR matrix into the core, with `values` in place of its own if given."""
    if matrix.shape[1] >= 2**31:
        raise ValueError(f"a side of {matrix.shape[1]:,} is too long: the limit is 2^31 - 1")
    native = core.csr32 if np.dtype(dtype) == np.float32 else core.csr64
    return native(
        matrix.indptr.astype(np.int64, copy=False),
        matrix.indices.astype(np.int32, copy=False),
        (matrix.data if values is None else values).astype(dtype, copy=False),
        matrix.shape[1],
    )


def pair_dots(
    left: np.ndarray, right: np.ndarray, rows: np.ndarray, cols: np.ndarray, threads: int = 1
) -> np.ndarray:
    """The entries (rows[n], cols[n]) of left @ right.T."""
    rows, cols = rows.astype(np.int32, copy=False), cols.astype(np.int32, copy=False)
    return core.pair_dots(left, right, rows, cols, threads)
