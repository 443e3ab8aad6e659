"""Products of tall matrices, shared among threads in slabs of rows.

BLAS's own threads keep spinning after each call, on the cores that the sparse kernels need next.
So block Lanczos keeps BLAS on one thread and divides the rows itself. The slabs do not depend
on the thread count, and Ctrl-C is heard between them.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

import adacf._core as core
from adacf.native.pool import Pool
from adacf.native.threads import blas_threads

SLAB_ROWS = 2048
Result = TypeVar("Result")


@dataclass(frozen=True)
class Slabs:
    threads: int = 1
    pool: Pool | None = None

    def each(self, rows: int, work: Callable[[slice], Result]) -> list[Result]:
        count = 1 if rows <= SLAB_ROWS else 2 * -(-rows // (2 * SLAB_ROWS))
        slabs = [slice(rows * i // count, rows * (i + 1) // count) for i in range(count)]
        return list(self.pool.map(work, slabs) if self.pool and count > 2 else map(work, slabs))

    def aside(self, work: Callable[[], Result]) -> Callable[[], Result]:
        """Start work on another thread, if there is one. Call what is returned to wait for it."""
        if self.pool:
            return self.pool.start(work)
        result = work()
        return lambda: result

    def inner(self, a: np.ndarray, b: np.ndarray) -> np.ndarray:
        """a.T @ b"""
        first, *rest = self.each(len(a), lambda rows: a[rows].T @ b[rows])
        return sum(rest, first)

    def times(self, tall: np.ndarray, small: np.ndarray) -> np.ndarray:
        """tall @ small"""
        out = np.empty((len(tall), small.shape[1]), tall.dtype)
        self.each(len(tall), lambda rows: np.matmul(tall[rows], small, out=out[rows]))
        return out

    def rotate(self, tall: np.ndarray, square: np.ndarray) -> None:
        """tall @= square"""
        self.each(len(tall), lambda rows: np.copyto(tall[rows], tall[rows] @ square))

    def combine(self, a: float, x: np.ndarray, b: float, y: np.ndarray) -> np.ndarray:
        """a * x + b * y"""
        x, y = (np.ascontiguousarray(block, x.dtype) for block in (x, y))
        return core.scaled_sum(a, x, b, y, self.threads)

    def without(
        self, basis: np.ndarray, block: np.ndarray, known: np.ndarray | None = None
    ) -> np.ndarray:
        """block - basis @ basis.T @ block, where basis.T @ block may be `known`"""
        shares = self.inner(basis, block) if known is None else known
        out = np.empty(block.shape, block.dtype)
        self.each(len(out), lambda rows: np.subtract(block[rows], basis[rows] @ shares, out[rows]))
        return out


SERIAL = Slabs()


@contextmanager
def threaded_slabs(threads: int) -> Iterator[Slabs]:
    with blas_threads(1), Pool(threads) as pool:
        yield Slabs(threads, pool if threads > 1 else None)
