"""Block Lanczos for a given rank, with thick restarts.

The basis never outgrows a few times the rank. When it is full, it shrinks to its best Ritz vectors
and goes on from its last block (Wu and Simon 2000). A is tall here, and G = A.T A.

Blocks have 8 columns, which is one vector register a row, or 16 for a sparse float32 matrix at a
larger rank. Narrower ones are no quicker, since a sweep costs nearly the same for one vector as for
eight, and a single vector would miss repeated values. A symmetric matrix at a small rank is the
exception: Lanczos runs on A itself, in blocks of 4.

On a very sparse matrix, Lanczos runs on a Chebyshev polynomial of G, so that several cheap products
share one orthogonalization. The run stops when each value's estimated error, its residual squared
over its gap, is small enough. The vectors' error is about the root of the values'. Values so close
that many restarts do not part them are found less exactly in float64, but no worse than in float32.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import scipy.linalg as la

from adacf.lowrank.chebyshev import PLAIN, Filter
from adacf.lowrank.dense import Factors, lapack_svd, resolves
from adacf.lowrank.finish import complete, may_hide_copies
from adacf.lowrank.operators import Operator
from adacf.lowrank.panels import NARROW, WIDTH, Panels, whole
from adacf.native.slabs import Slabs

# The estimated relative error of an eigenvalue at which a run ends; a singular value has half.
ACCURACY = {np.dtype(np.float32): 1e-4, np.dtype(np.float64): 1e-10}
# Values that need many restarts are very close. After so many, each loosens the accuracy by this
# factor, as far as that of float32.
PATIENT_RESTARTS, LOOSENING = 20, 1.3
FINE_SHARE = 1e-3  # of float32's accuracy, where products are cheap
MOST_RESTARTS = 300  # no matrix that was tried came near this; it only rules out a hang

# These were the fastest, or within noise of it, on the matrices of the SVD study.
SPARE_RANKS, SPARE_BLOCKS, KEPT_SHARE = 1.5, 7, 0.3  # room beyond the rank; what a restart keeps
FIRST_CHECK = 1.4  # ranks of columns, before which a check never passed
PILOT_STEPS = 5  # plain ones, whose Ritz values place the filter
PILOT_SHARE = 0.8  # of the last value that they estimate: where the filter starts to rise
BASIS_COST = 8  # of a step, for each entry of the basis, in the units of operators.py
MOST_DEGREE = 4
WIDE_RANK = 32  # from here on, a sparse product fills whole cache lines
# Until the next check, a product is expected to gain a factor of 10 at most, and of 2.5 at least.
MOST_DIGITS, FEWEST_DIGITS = 1.0, 0.4
RETREAT = 0.6  # what is left of a cutoff that proved too high


class Ritz(NamedTuple):
    values: np.ndarray  # descending; of a symmetric matrix, by size
    vectors: np.ndarray  # in terms of the basis
    residuals: np.ndarray


def capacity(rank: int, width: int = WIDTH) -> int:
    return whole(rank + max(SPARE_RANKS * rank, SPARE_BLOCKS * max(width, WIDTH)), width)


def block_width(A: Operator, rank: int) -> int:
    """For a matrix in memory."""
    if A.is_symmetric:
        return NARROW
    is_sparse, is_filtered = A.entries < A.shape[0] * A.shape[1], _degree(A, capacity(rank)) > 1
    is_wide = is_sparse and rank >= WIDE_RANK and A.dtype == np.float32 and not is_filtered
    return 2 * WIDTH if is_wide and capacity(rank, 2 * WIDTH) < A.shape[1] / 2 else WIDTH


def _degree(A: Operator, columns: int) -> int:
    """Where a step costs more in the basis than in the matrix, several products make one step."""
    return min(MOST_DEGREE, round(np.sqrt(BASIS_COST * A.shape[1] * columns / A.column_cost)))


class Recurrence:
    """An orthonormal Q of `size` columns and the block after it, and T = Q.T filter(G) Q."""

    def __init__(
        self, A: Operator, full: int, width: int, rng: np.random.Generator, slabs: Slabs
    ) -> None:
        self.A, self.full, self.width, self.rng, self.slabs = A, full, width, rng, slabs
        self.basis = Panels(A.shape[1], full + width, A.dtype, slabs.threads, min(width, WIDTH))
        # A symmetric matrix's singular values are its eigenvalues' sizes: one product makes a step.
        self.is_on_a = A.is_symmetric and width < WIDTH
        self.start(PLAIN)

    def start(self, filter: Filter, mix: np.ndarray | None = None) -> None:
        """Begin anew: from this mix of the basis, or from a random block."""
        if mix is None:
            self.basis.write(0, self.rng.random((self.A.shape[1], self.width), self.A.dtype) - 0.5)
        else:
            self.basis.combine(0, mix, 0)
        self.basis.orthonormalize(0, 0, self.width, self.rng)
        self.filter, self.size, self._near = filter, 0, 0
        self.T = np.zeros((self.full + self.width, self.full))

    def step(self) -> None:
        newest, end = self.size, self.size + self.width
        block = self.basis.read(newest, end)
        image = self.A @ block if self.is_on_a else self.A.gram(block)
        self.basis.write(end, self.filter.apply(self.A, block, image, self.slabs))
        weights = self.basis.orthonormalize(self._near, end, end + self.width, self.rng)
        self.T[: len(weights), newest:end], self._near, self.size = weights, newest, end

    def ritz(self) -> Ritz:
        size, width = self.size, self.width
        values, vectors = la.eigh(self.T[:size, :size], lower=False, driver="evd")
        residuals = self.T[size : size + width, size - width : size] @ vectors[-width:]
        order = np.argsort(np.abs(values) if self.is_on_a else values, kind="stable")[::-1]
        return Ritz(values[order], vectors[:, order], np.linalg.norm(residuals, axis=0)[order])

    def squares(self, ritz: Ritz) -> np.ndarray:
        """The Ritz values as eigenvalues of G."""
        return ritz.values**2 if self.is_on_a else self.filter.undo(ritz.values)

    def shrink(self, ritz: Ritz, kept: int) -> None:
        self.basis.combine(0, ritz.vectors[:, :kept], 0)
        self.basis.write(kept, self.basis.read(self.size, self.size + self.width))
        self.T[:], self.size, self._near = 0, kept, 0
        self.T[range(kept), range(kept)] = ritz.values[:kept]


def restarted_lanczos(
    A: Operator,
    rank: int,
    rng: np.random.Generator,
    slabs: Slabs,
    report: Callable[[int, float], None],
    width: int = WIDTH,
) -> Factors | None:
    """The leading triplets, converged; or None if the basis would be nearly the whole space."""
    if capacity(rank, width) + 2 * width > A.shape[1]:
        return None
    run = Recurrence(A, capacity(rank, width), width, rng, slabs)
    _filter_if_it_pays(run, rank)
    ritz = _converged(run, rank, report)
    values, basis, is_of_g = (
        run.squares(ritz),
        run.basis,
        run.filter.degree == 1 and not run.is_on_a,
    )
    del run
    if may_hide_copies(values[:rank], width, float(np.finfo(A.dtype).eps)):
        del basis
        return restarted_lanczos(A, rank, rng, slabs, report, 2 * width)
    if not resolves(values[rank - 1], values[0], A.dtype):  # squaring has lost the small values
        Q = basis.read(0, len(values))
        left, s, right = lapack_svd(A @ Q)
        return left, s, Q @ right
    basis.combine(0, ritz.vectors[:, : whole(rank, basis.width)], 0)
    right = basis.leading(rank)
    del basis
    return complete(A, right, slabs, rotate=not is_of_g)


def restarted_eigenpairs(
    A: Operator, rank: int, rng: np.random.Generator, slabs: Slabs
) -> tuple[np.ndarray, np.ndarray] | None:
    """Those of G, to nearly all digits; or None where a dense solver should take over."""
    if capacity(rank) + 2 * WIDTH > A.shape[1]:
        return None
    run = Recurrence(A, capacity(rank), WIDTH, rng, slabs)
    ritz = _converged(run, rank, lambda *_: None, FINE_SHARE if A.dtype == np.float32 else 1)
    if may_hide_copies(ritz.values[:rank], WIDTH, float(np.finfo(A.dtype).eps)):
        return None
    run.basis.combine(0, ritz.vectors[:, : whole(rank)], 0)
    return ritz.values[:rank], run.basis.leading(rank)


def _filter_if_it_pays(run: Recurrence, rank: int) -> None:
    A, side, degree = run.A, run.A.shape[1], _degree(run.A, run.full)
    if degree < 2 or run.width < WIDTH:  # a narrow run is over too soon
        return
    for _ in range(PILOT_STEPS):
        run.step()
    values, vectors, _ = run.ritz()
    # From a random start, a Ritz value's weight tells how many eigenvalues lie around it.
    counts = np.square(vectors[: run.width]).sum(axis=0) * side / run.width
    ranks = np.log(np.cumsum(counts) - counts / 2 + 1e-9)
    cutoff = PILOT_SHARE * np.interp(np.log(rank + run.width), ranks, values)
    while degree > 1 and cutoff > 0:
        if Filter(degree, cutoff).is_safe(values[0], A.dtype):
            above = max(2 * run.width, int((values > cutoff).sum()))
            mix = vectors[:, :above] @ run.rng.standard_normal((above, run.width))
            return run.start(Filter(degree, cutoff), mix)
        degree -= 1


def _converged(
    run: Recurrence, rank: int, report: Callable[[int, float], None], share: float = 1
) -> Ritz:
    """To that share of the usual error."""
    full, width, dtype, restarts = run.full, run.width, run.A.dtype, 0
    kept, check_at = whole(rank + KEPT_SHARE * (full - rank), width), FIRST_CHECK * rank + 2 * width
    products, last_excess = 0, np.inf
    while True:
        run.step()
        products += run.filter.degree
        if run.size < min(check_at, full):
            continue
        ritz = run.ritz()
        report(rank, float(run.squares(ritz)[:rank].sum()))
        if run.filter.hides(ritz.values[rank]):
            if run.size == full:  # the cutoff may lie among the wanted values
                lower = replace(run.filter, cutoff=run.filter.cutoff * RETREAT)
                run.start(lower if lower.is_safe(run.filter.undo(ritz.values)[0], dtype) else PLAIN)
            continue
        accuracy = share * ACCURACY[dtype] * LOOSENING ** max(0, restarts - PATIENT_RESTARTS)
        accuracy = min(accuracy, max(ACCURACY.values())) / (1 + run.is_on_a)
        excess = _excess(
            ritz._replace(values=np.abs(ritz.values)) if run.is_on_a else ritz,
            rank,
            accuracy,
            dtype,
            min(width, WIDTH),
        )
        if excess <= 1 or restarts == MOST_RESTARTS:
            return ritz
        if run.size == full:
            run.shrink(ritz, kept)
            restarts += 1
        # A check is an eigendecomposition, so wait for it, as if the pace were to triple.
        pace = np.clip(3 * np.log10(last_excess / excess) / products, FEWEST_DIGITS, MOST_DIGITS)
        check_at = run.size + width * max(1, int(np.log10(excess) / pace / run.filter.degree))
        products, last_excess = 0, excess


def _excess(ritz: Ritz, rank: int, accuracy: float, dtype: np.dtype, width: int) -> float:
    """How many times too large the largest estimated error is.

    A Ritz value is off by about the square of its residual over its distance from what the basis
    has not resolved, which begins half a block beyond the wanted values. Among values closer than
    that, it is off by a few residuals, as some have not shown yet.
    """
    wanted, residuals = ritz.values[:rank], ritz.residuals[:rank]
    gaps = wanted - ritz.values[rank + width // 2]
    errors = residuals**2 / np.maximum(gaps, residuals / 4 + 1e-300)
    allowed = accuracy * wanted + np.finfo(dtype).eps ** 1.5 * ritz.values[0]
    return float((errors / np.maximum(allowed, 1e-300)).max())
