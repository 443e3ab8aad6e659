"""Block Lanczos on the smaller Gram matrix, to a tolerance. A is tall here, and G = A.T A.

1. A basis of right vectors grows by blocks, each of which costs one fused sweep over A. The left
vectors are never stored meanwhile.
2. Plain Lanczos needs about 2k columns. Once orthogonalizing a column costs more than multiplying
it, each block goes through a Chebyshev polynomial, and about 1.2k columns do. A short stochastic
Lanczos quadrature places that filter.
3. A check is an eigendecomposition of the projected matrix, so the first waits until it is likely
to pass.
4. The run ends when the kept vectors no longer draw on the newest block. The constants of that
estimate were fitted on rating matrices.
5. One product gives the left vectors. Their norms, summed in float64, are the singular values.

A block finds at most as many copies of a repeated value as it has columns. If it finds that many,
the run starts again with wider blocks.
"""

from collections.abc import Callable

import numpy as np

from adacf.lowrank.chebyshev import PLAIN, plan_filter
from adacf.lowrank.dense import (
    THREADED_EIGEN,
    Columns,
    Factors,
    gaussian,
    lapack_svd,
    leading_eigenpairs,
    orth_against,
    resolves,
)
from adacf.lowrank.finish import complete, may_hide_copies
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs
from adacf.native.threads import blas_threads

HEAD = 256  # columns built before any filter; they hold the dominant eigenvectors
DENSE_SPEEDUP = 8  # of a dense multiplication over a sparse one, as measured
RANK_SLACK = 0.015  # the estimated share of surplus rank that a tolerance may leave, of 2% promised
RANK_OFFSET = 40  # so that a small rank may be over by 1, as promised too
MOST_RANKS, MOST_BLOCKS = 8, 128  # a generous basis, at which a run gives up on closer values

# These were fitted on rating matrices at a tolerance of 0.5.
SPARE_COLUMNS = 0.32  # the share of the basis beyond the goal at which a check tends to pass
SLOWNESS, MOST_GROWTH = 0.018, 5  # make `missing_energy` match what further steps did gain
PLAIN_COLUMNS = 2.0  # for each unit of rank, that Lanczos needs without a filter
DEGREE = 3  # the highest of the filter
CHECK_GROWTH, CONVERGING_GROWTH = 1.1, 1.25  # of the basis between checks, against their cost
# On Gowalla at rank 512, these find 99.7% of the energy in half the time.
ROUGH_RANK, ROUGH_HEAD, ROUGH_DEGREE, ROUGH_COLUMNS = 256, 64, 5, 1.1
BLOCK_SIZES = (16, 1000, 128), (32, 10_000, 512), (64, np.inf, 0)  # fastest up to this side or rank


class KrylovBasis:
    """An orthonormal Q that grows by blocks, and the projection T = Q.T G Q."""

    def __init__(self, A: Operator, width: int, rng: np.random.Generator, slabs: Slabs) -> None:
        self.A, self.width, self.rng, self.slabs = A, width, rng, slabs
        self.columns = Columns(A.shape[1], A.dtype, A.shape[1])
        self.filter, self.head = PLAIN, HEAD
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
        if self.filter.degree > 1:
            block = self.filter.apply(self.A, self._block, self._image, self.slabs)
            for part in Q[:, -2 * self.width :], Q[:, : self.head]:
                block = self.slabs.without(part, block)
        elif self._strips:  # the newest strip of T has the shares already
            first, shares = self._strips[-1]
            block = self.slabs.without(Q[:, first:], block, shares)
        block = block[:, : len(Q) - self.size]
        return orth_against(Q, block, self.rng, self.slabs)

    def ritz(self, goal: Goal) -> tuple[np.ndarray, np.ndarray]:
        """The eigenvalues and eigenvectors of T that meet the goal."""
        T, end = np.zeros((self.size, self.size), self.A.dtype), 0
        for first, strip in self._strips:
            start, end = end, end + strip.shape[1]
            T[first:end, start:end] = strip
        with blas_threads(self.slabs.threads if self.size > THREADED_EIGEN else 1):
            return leading_eigenpairs(T, goal.rank_for)

    def missing_energy(self, kept: np.ndarray) -> float:
        """Estimate what these Ritz vectors could still gain.

        Converged vectors no longer draw on the newest block, so the estimate is their weight
        there, times the spread of that block's spectrum, times the steps it took to get here.
        """
        newest = self._strips[-1][1][-self.width :]
        spread = np.linalg.norm(self._image - self._block @ newest) / np.sqrt(self.width)
        weight = np.square(kept[-self.width :], dtype=np.float64).sum()
        slowness = SLOWNESS * min(self.size / kept.shape[1], MOST_GROWTH) ** 2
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
    rough: bool = False,
) -> Factors:
    """The leading singular triplets that meet the goal.

    With `converge` they are accurate one by one; without, only their number is near the least.
    With `rough`, the last fifth of them may be far off.
    """
    n, eps = A.shape[1], float(np.finfo(A.dtype).eps)
    slack = 10 * eps ** (2 / 3) if converge else RANK_SLACK
    basis = KrylovBasis(A, min(n, block_size or _block_size(n, goal.rank)), rng, slabs)
    if rough := rough and ROUGH_RANK <= goal.rank <= n / 2:
        values, kept = _iterate_roughly(basis, goal)
    else:
        values, kept = _iterate(basis, goal, slack, degree, report)
    if not rough and basis.size < n and may_hide_copies(values, basis.width, eps):
        return lanczos(A, goal, rng, slabs, report, 4 * basis.width, degree, converge)
    Q = basis.columns.matrix
    if not resolves(values[-1], values[0], A.dtype):  # squaring has lost the small values
        left, s, right = lapack_svd(A @ Q)
        return left, s, Q @ right
    right = slabs.times(Q, kept)
    del basis, Q
    return complete(A, right, slabs)


def _block_size(n: int, most_rank: int) -> int:
    """Narrow blocks converge in fewer columns; wide ones multiply faster."""
    return next(width for width, side, rank in BLOCK_SIZES if n <= side or most_rank <= rank)


def _iterate_roughly(basis: KrylovBasis, goal: Goal) -> tuple[np.ndarray, np.ndarray]:
    """Few columns, each of a steep filter, and no check."""
    basis.head = ROUGH_HEAD
    while basis.size < ROUGH_HEAD:
        basis.grow()
    basis.filter = plan_filter(basis.A, goal, ROUGH_DEGREE, basis.rng)
    columns = ROUGH_COLUMNS if basis.filter.degree >= DEGREE else PLAIN_COLUMNS
    while basis.size < min(columns * goal.rank + 2 * basis.width, basis.A.shape[1]):
        basis.grow()
    return basis.ritz(goal)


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
    check_at, checked = PLAIN_COLUMNS * goal.rank + 2 * basis.width, False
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
            basis.filter, filter_at = plan_filter(A, goal, degree or DEGREE, basis.rng), np.inf
        if basis.size < min(max(check_at, 3 * basis.width), n):
            continue
        values, kept = basis.ritz(goal)
        rank = len(values)
        allowed = (rank + RANK_OFFSET) * (
            slack * values[-1] + np.finfo(A.dtype).eps ** 1.5 * values[0]
        )
        # Values that need more columns than this are so close that any of them will do.
        exhausted = basis.size >= min(n, MOST_RANKS * rank + MOST_BLOCKS * basis.width)
        if exhausted or basis.missing_energy(kept) <= allowed:
            return values, kept
        growth = CHECK_GROWTH if slack == RANK_SLACK else CONVERGING_GROWTH
        check_at, checked = basis.size * growth, True
