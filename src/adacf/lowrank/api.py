"""`adacf.svd`: checks the request, picks the precision, and vouches for the result."""

from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from adacf.checks import whole_number
from adacf.lowrank.blocks import Blocks
from adacf.lowrank.dense import resolves
from adacf.lowrank.goal import tightest_tolerance
from adacf.lowrank.inputs import checked_matrix
from adacf.lowrank.problem import prepare
from adacf.lowrank.result import Approximation, SVDResult, ToleranceWarning
from adacf.lowrank.solve import Request, solve
from adacf.native.threads import blas_threads, thread_count
from adacf.warn import warn

METHODS = ("auto", "fast-pca", "randqb-ei", "basic")
SINGLE, DOUBLE = np.dtype(np.float32), np.dtype(np.float64)


def svd(
    A: Any,
    tol: float | None = None,
    *,
    rank: int | None = None,
    stop: Callable[[Approximation], bool] | None = None,
    method: str = "auto",
    block_size: int | None = None,
    passes: int | None = None,
    max_rank: int | None = None,
    center: bool = False,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    seed: int | np.random.Generator | None = 0,
    progress: bool = False,
) -> SVDResult:
    """Truncated SVD that finds its own rank. Give one of `tol`, `rank` and `stop`.

    Parameters
    ----------
    A : sparse matrix, array or LinearOperator; or a matrix on disk or on Dask
        Real and finite. It is never changed. The path of an .h5ad, .zarr or .npy file, a backed
        AnnData's X, and h5py, zarr, memory-mapped and Dask arrays are read in blocks of rows.
    tol : float in (0, 1)
        Find a small rank with |A - U diag(s) Vt|_F <= tol |A|_F. At least 1e-6.
    rank : int
        Find exactly this many triplets.
    stop : callable
        Called after each block with an object that has `rank`, `error`, `U`, `s` and `Vt`.
        The run ends when it returns True. Under "auto" the blocks are those of "fast-pca".
    method : "auto", "fast-pca", "randqb-ei" or "basic"
        Block Lanczos, or the paper's Algorithm 3, 2 or 1.
    block_size, passes : int
        Columns in a block, and passes over A for each. The paper's methods default to 20 and 10,
        and "auto" chooses. Only "fast-pca" makes use of an odd pass.
    max_rank : int
        Ends a run by `tol` or `stop`, with a ToleranceWarning if `tol` is then not met.
    center : bool
        Subtract the column means, without making sparse input dense.
    dtype : float32 or float64
        Of the arithmetic, U and Vt. By default float32 for float32 input, and for "auto" with
        tol >= 0.1 and both sides over 500; float64 otherwise, and wherever float32 falls short.
    threads : int
        For the kernels and BLAS alike. By default every core.
    seed : int, Generator or None
        The same seed and threads give the same result.
    progress : bool
        Show the rank and error on standard error as they move, and each pass over a file.

    Examples
    --------
    >>> result = svd(np.diag([4.0, 2.0, 1.0, 0.5]), tol=0.3)
    >>> U, s, Vt = result
    >>> s.round(6), round(result.error, 3)
    (array([4., 2.]), 0.243)
    """
    matrix = checked_matrix(A)
    if sum(given is not None for given in (tol, rank, stop)) != 1:
        raise ValueError("give exactly one of tol, rank and stop; max_rank caps tol or stop")
    if tol is not None and not (isinstance(tol, Real) and 0 < tol < 1):
        raise ValueError(f"tol must be a number between 0 and 1, not {tol!r}")
    if stop is not None and not callable(stop):
        raise ValueError(f"stop must be a function, not {stop!r}")
    if method not in METHODS:
        raise ValueError(f"method must be one of {', '.join(METHODS)}, not {method!r}")
    if block_size is not None:
        block_size = whole_number("block_size", block_size)
    if passes is not None:
        is_algorithm_3 = method == "fast-pca" or (method == "auto" and stop is not None)
        passes = whole_number("passes", passes, 3 if is_algorithm_3 else 2)
    most = _most_rank(matrix.shape, rank, max_rank)
    tol = None if tol is None else float(tol)
    request = Request(most, tol, stop, method, block_size, passes, progress, converge=tol is None)
    return decompose(matrix, request, center, dtype, threads, seed)


def decompose(
    matrix: Any,
    request: Request,
    center: bool = False,
    dtype: DTypeLike | None = None,
    threads: int | None = None,
    seed: int | np.random.Generator | None = 0,
) -> SVDResult:
    """`svd` for a checked matrix and request: the first precision that is good enough wins."""
    threads, tol = thread_count(threads), request.tol
    if isinstance(matrix, Blocks):
        matrix.progress = request.progress
    with blas_threads(threads):
        for precision in _precisions(matrix, request, dtype):
            with blas_threads(1):  # or its threads would spin for as long as a small run takes
                problem = prepare(matrix, precision, center, threads, request.is_small_rank)
            result = solve(problem, request, np.random.default_rng(seed))
            capped = result.rank == request.rank < min(matrix.shape)
            met = tol is None or result.error <= tol
            if (met or capped) and _within_single_range(result, matrix.shape[0]):
                break
    if not met:
        reason = "max_rank ended the run" if capped else f"rounding in {precision} prevents it"
        message = f"the error is {result.error:.4g} at rank {result.rank}, above tol={tol}"
        warn(f"{message}: {reason}", ToleranceWarning)
    return result


def _within_single_range(result: SVDResult, rows: int) -> bool:
    """Whether the values, and means that were subtracted, span no more than float32 resolves."""
    if result.rank == 0 or result.s[0] == 0:
        return True
    largest = result.s[0]
    if result.mean is not None:
        largest = max(largest, np.abs(result.mean).max() * np.sqrt(rows))
    return resolves((result.s[-1] / largest) ** 2, 1, SINGLE)


def _most_rank(shape: tuple[int, int], rank: int | None, max_rank: int | None) -> int:
    most = min(shape) if max_rank is None else min(*shape, whole_number("max_rank", max_rank))
    if rank is not None and whole_number("rank", rank) > most:
        limit = "max_rank" if most < min(shape) else f"min(m, n) of a {shape} matrix"
        raise ValueError(f"rank={rank} exceeds {limit}")
    return most if rank is None else int(rank)


def _precisions(matrix: Any, request: Request, dtype: DTypeLike | None) -> list[np.dtype]:
    tol = request.tol
    if dtype is not None:
        if np.dtype(dtype) not in (SINGLE, DOUBLE):
            raise ValueError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
        choices = [np.dtype(dtype)]
    elif request.stop is not None:  # a second run would call it again
        choices = [SINGLE if matrix.dtype == SINGLE else DOUBLE]
    else:
        loose = request.method == "auto" and not request.converge and (tol or 0) >= 0.1
        single = matrix.dtype == SINGLE or (loose and min(matrix.shape) > 500)
        choices = [SINGLE, DOUBLE] if single else [DOUBLE]
    able = [choice for choice in choices if tol is None or tol >= tightest_tolerance(choice)]
    if not able:
        last = choices[-1]
        advice = "leave dtype out" if last == SINGLE else "ask for a rank instead"
        raise ValueError(
            f"tol={tol:g} is below {tightest_tolerance(last):g}, the tightest that {last} "
            f"can certify, because the error is a difference of squared norms; {advice}"
        )
    return able
