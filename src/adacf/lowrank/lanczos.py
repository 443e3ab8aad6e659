"""The tuned solver: block Lanczos on the short side's Gram matrix, filtered where that pays.

docs/svd.md explains the design and its constants. A is tall here, and G = A.T A.
"""

from collections.abc import Callable

import numpy as np

from adacf.lowrank.chebyshev import Filter, plan_filter
from adacf.lowrank.dense import (
    Columns,
    Factors,
    gaussian,
    lapack_svd,
    leading_eigenpairs,
    normalize,
    orth_against,
    resolves,
)
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs
from adacf.native.threads import blas_threads

HEAD = 256  # columns built before any filter; they hold the dominant eigenvectors
DENSE_SPEEDUP = 8  # of a dense multiplication over a sparse one
RANK_SLACK = 0.015  # the estimated share of surplus rank that a tolerance may leave
SPARE_COLUMNS = 0.32


class KrylovBasis:
    """An orthonormal Q that grows by blocks, and the projection T = Q.T G Q."""

    def __init__(self, A: Operator, width: int, rng: np.random.Generator, slabs: Slabs) -> None:
        self.A, self.width, self.rng, self.slabs = A, width, rng, slabs
        self.columns = Columns(A.shape[1], A.dtype, A.shape[1])
        self.filter = Filter()
        self.energy = 0.0  # the trace of T
        self._strips: list[tuple[int, np.ndarray]] = []  # T's block columns, by their first row
        self._block = self._image = gaussian(rng, A.shape[1], width, A.dtype)

    @property
    def size(self) -> int:
        return self.columns.count

    def grow(self) -> None:
        self._block = self._next_block()
        self._image = self.A.gram(self._block)
        # Without a filter, T is block tridiagonal.
        first = 0 if self.filter.degree > 1 else max(self.size - self.width, 0)
        self.columns.append(self._block, self.slabs)
        strip = self.slabs.inner(self.columns.matrix[:, first:], self._image)
        self._strips.append((first, strip))
        self.energy += float(np.trace(strip[-strip.shape[1] :], dtype=np.float64))

    def _next_block(self) -> np.ndarray:
        Q, block = self.columns.matrix, self._image
        # All but rounding of what must go lies in a few columns. Removing that first leaves one
        # pass over the whole basis, where two would be needed.
        near = [Q[:, -2 * self.width :]]
        if self.filter.degree > 1:
            block = self.filter.apply(self.A, self._block, self._image, self.slabs)
            near.append(Q[:, :HEAD])
        block = block[:, : len(Q) - self.size]
        for part in near:
            block = self.slabs.without(part, block)
        return orth_against(Q, normalize(block, self.rng, self.slabs)[0], self.rng, self.slabs)

    def ritz(self, goal: Goal) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of T that meet the goal."""
        T, end = np.zeros((self.size, self.size), self.A.dtype), 0
        for first, strip in self._strips:
            start, end = end, end + strip.shape[1]
            T[first:end, start:end] = strip
        with blas_threads(self.slabs.threads if self.size > 1000 else 1):
            return leading_eigenpairs(T, goal.rank_for)

    def missing_energy(self, kept: np.ndarray) -> float:
        """Estimate what these Ritz vectors could still gain.

        Converged vectors no longer draw on the newest block, so the estimate is their weight
        there, times the spread of that block's spectrum, times the steps it took to get here.
        """
        newest = self._strips[-1][1][-self.width :]
        spread = np.linalg.norm(self._image - self._block @ newest) / np.sqrt(self.width)
        weight = np.square(kept[-self.width :], dtype=np.float64).sum()
        slowness = 0.018 * min(self.size / kept.shape[1], 5) ** 2
        return float(slowness * weight * spread * self.size / self.width)


def lanczos(
    A: Operator,
    goal: Goal,
    rng: np.random.Generator,
    slabs: Slabs,
    report: Callable[[int, float], None],
    block_size: int | None = None,
    degree: int | None = None,
    converge: bool = False,
) -> Factors:
    """The leading singular triplets that meet the goal.

    With `converge` they are accurate one by one; without, only their number is near the least.
    """
    n, eps = A.shape[1], float(np.finfo(A.dtype).eps)
    slack = 10 * eps ** (2 / 3) if converge else RANK_SLACK
    basis = KrylovBasis(A, min(n, block_size or _block_size(n, goal.rank)), rng, slabs)
    values, kept = _iterate(basis, goal, slack, degree, report)
    if basis.size < n and _may_hide_copies(values, basis.width, eps):
        return lanczos(A, goal, rng, slabs, report, 4 * basis.width, degree, converge)
    Q = basis.columns.matrix
    if not resolves(values[-1], values[0], A.dtype):  # squaring has lost the small values
        left, s, right = lapack_svd(A @ Q)
        return left, s, Q @ right
    right = slabs.times(Q, kept)
    del basis, Q
    return _complete(A, right, slabs)


def _block_size(n: int, most_rank: int) -> int:
    """Narrow blocks converge in fewer columns; wide ones multiply faster."""
    return 16 if n <= 1000 or most_rank <= 128 else 32 if n <= 10_000 or most_rank <= 512 else 64


def _iterate(
    basis: KrylovBasis,
    goal: Goal,
    slack: float,
    degree: int | None,
    report: Callable[[int, float], None],
) -> tuple[np.ndarray, np.ndarray]:
    """Grow the basis until the Ritz pairs that meet the goal have settled, and return those."""
    A, n = basis.A, basis.A.shape[1]
    # From this size on a column costs more to orthogonalize than to multiply: more products pay.
    filter_at = HEAD if degree else max(HEAD, DENSE_SPEEDUP * A.entries / n)
    check_at, checked = 2.0 * goal.rank + 2 * basis.width, False
    while True:
        before = basis.energy
        basis.grow()
        report(basis.size, basis.energy)
        # A check is an eigendecomposition, so wait until it is likely to pass: until the energy
        # beyond the goal is that of a good share of the columns, at the newest ones' rate.
        spare = SPARE_COLUMNS / basis.filter.degree * basis.size / basis.width
        if not checked and basis.energy - goal.energy >= spare * (basis.energy - before):
            check_at = 0
        elif not checked and basis.size >= filter_at and basis.energy < goal.energy:
            basis.filter, filter_at = plan_filter(A, goal, degree or 3, basis.rng), np.inf
        if basis.size < min(max(check_at, 3 * basis.width), n):
            continue
        values, kept = basis.ritz(goal)
        rank = len(values)
        allowed = (rank + 40) * (slack * values[-1] + np.finfo(A.dtype).eps ** 1.5 * values[0])
        # Values that need more columns than this are so close that any of them will do.
        exhausted = basis.size >= min(n, 8 * rank + 128 * basis.width)
        if exhausted or basis.missing_energy(kept) <= allowed:
            return values, kept
        check_at, checked = basis.size * (1.1 if slack == RANK_SLACK else 1.25), True


def _may_hide_copies(values: np.ndarray, width: int, eps: float) -> bool:
    """A block finds at most `width` copies of a repeated value. Did it find that many?"""
    if len(values) <= width:
        return False
    top, bottom = values[: len(values) - width + 1], values[width - 1 :]
    height = bottom - values[-1]
    return bool(np.any((top - bottom < 2e-3 * height) & (height > 1e3 * eps * values[0])))


def _complete(A: Operator, right: np.ndarray, slabs: Slabs) -> Factors:
    """Ritz vectors have orthogonal images. Their norms, not T, give s: the error rests on them."""
    left = A @ right
    squares = slabs.each(len(left), lambda rows: np.square(left[rows]).sum(0, dtype=np.float64))
    s = np.sqrt(np.sum(squares, axis=0))
    inverse = (1 / s).astype(A.dtype)
    slabs.each(len(left), lambda rows: np.multiply(left[rows], inverse, out=left[rows]))
    # Only rounding can put equal values out of order.
    return left, np.minimum.accumulate(s), right
