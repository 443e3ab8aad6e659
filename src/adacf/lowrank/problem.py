"""From a checked matrix to a tall, well-scaled operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike
from scipy.sparse.linalg import LinearOperator

from adacf.lowrank.blocks import ArrayBlocks, Blocks
from adacf.lowrank.blockwise import CACHED_CELLS, BlockOperator, CentredBlocks, Moments, moments
from adacf.lowrank.lazy import is_pending, lazily
from adacf.lowrank.operators import (
    BorrowedOperator,
    Centred,
    DenseOperator,
    GeneralOperator,
    Operator,
    RankOneUpdate,
    SparseOperator,
)

# With an energy between these, no power of it that the solvers form leaves the type's range.
MODERATE_ENERGY = {np.dtype(np.float32): (1e-3, 1e16), np.dtype(np.float64): (1e-50, 1e50)}
LONG_ROW = 50  # entries. The ends of shorter rows are mispredicted


@lazily("energy")
@dataclass(frozen=True)
class Problem:
    """The (centred) input is `operator / scale`, or its transpose if `transposed`.

    The scale is 1, or a power of two that brings the largest entry near 1, so no square overflows.
    """

    operator: Operator
    energy: float  # the operator's squared Frobenius norm
    scale: float
    transposed: bool
    mean: np.ndarray | None
    threads: int

    @property
    def is_zero(self) -> bool:
        return not is_pending(self, "energy") and self.energy == 0


def prepare(
    matrix: Any, dtype: np.dtype, center: bool, threads: int, borrow: bool = False
) -> Problem:
    """Wrap the result of `checked_matrix`. `borrow` spares a short run the copy of A."""
    rows, cols = matrix.shape
    transposed = rows < cols
    operator: Operator
    energy: Any
    if sp.issparse(matrix):
        in_place = borrow and not _repays_a_copy(matrix) and _borrowed(matrix, dtype, threads)
        operator, scale, energy = in_place or _copied(matrix, dtype, threads)
        operator.is_symmetric = borrow and _is_symmetric(matrix, scale, threads)
        mean = None
        if center:
            operator, mean, energy = _centred(operator, matrix, scale, energy)
    elif isinstance(matrix, LinearOperator):
        operator, scale, mean, energy = _general(matrix, dtype, center)
    else:
        operator, scale, mean, energy = _blockwise(matrix, dtype, center, threads)
    if mean is not None and not callable(energy) and energy <= 1e-28 * rows * (mean @ mean):
        energy = 0.0  # constant columns leave only the rounding of their means
    mean = None if mean is None else mean / scale
    return Problem(operator.T if transposed else operator, energy, scale, transposed, mean, threads)


def _is_moderate(energy: float, dtype: np.dtype) -> bool:
    lowest, highest = MODERATE_ENERGY[np.dtype(dtype)]
    return lowest < energy < highest


def _repays_a_copy(matrix: sp.sparray) -> bool:
    """Even in a short run: a copy has its rows sorted by length."""
    return matrix.nnz < LONG_ROW * (len(matrix.indptr) - 1)


def _copied(matrix: sp.sparray, dtype: np.dtype, threads: int) -> tuple[Operator, float, float]:
    scale, is_wide = _scale(matrix.data), matrix.shape[0] < matrix.shape[1]
    stored = SparseOperator(matrix.T if is_wide else matrix, dtype, threads, scale)
    return stored.T if is_wide else stored, scale, stored.native.energy


def _borrowed(
    matrix: sp.sparray, dtype: np.dtype, threads: int
) -> tuple[Operator, float, float] | None:
    stored = _as_stored(matrix, dtype, threads)
    if not _is_moderate(energy := stored.native.checked_energy(), dtype):
        return None
    return stored if matrix.format == "csr" else stored.T, 1.0, energy


def _as_stored(matrix: sp.sparray, dtype: DTypeLike, threads: int) -> BorrowedOperator:
    """A CSC matrix is stored as its transpose."""
    return BorrowedOperator(matrix if matrix.format == "csr" else matrix.T, dtype, threads)


def _is_symmetric(matrix: sp.sparray, scale: float, threads: int) -> bool:
    """If it is, x.T A y is y.T A x. For random vectors, that tests to within rounding."""
    if matrix.shape[0] != matrix.shape[1] or not 1e-100 < scale < 1e100:
        return False
    X = np.random.default_rng(0).random((matrix.shape[1], 2)) - 0.5
    image = _as_stored(matrix, X.dtype, threads) @ X
    gap = abs(X[:, 0] @ image[:, 1] - X[:, 1] @ image[:, 0])
    return bool(gap <= 1e-13 * np.linalg.norm(image))


def _general(
    matrix: LinearOperator, dtype: np.dtype, center: bool
) -> tuple[Operator, float, Any, Any]:
    """Its energy costs a product with every unit vector of one side, so that is left for later."""
    rows, cols = matrix.shape
    probe = matrix @ np.random.default_rng(0).standard_normal(cols)
    scale, mean = _scale(probe), None
    operators: list[Operator] = [
        GeneralOperator(matrix, kind, scale) for kind in (dtype, np.float64)
    ]
    if center:
        mean = operators[1].transposed_product(np.full((rows, 1), 1 / rows))[:, 0]
        operators = [RankOneUpdate(one, -np.ones(rows), mean) for one in operators]
    energy = partial(_operator_energy, operators[1])
    may_be_zero = np.abs(scale * (probe - center * np.mean(probe))).max() < 1e-10
    return operators[0], scale, mean, energy() if may_be_zero else energy


def _blockwise(
    matrix: Any, dtype: np.dtype, center: bool, threads: int
) -> tuple[Operator, float, Any, float]:
    blocks = matrix if isinstance(matrix, Blocks) else ArrayBlocks(matrix, CACHED_CELLS * threads)
    is_plain = blocks.is_in_memory and matrix.dtype == dtype and matrix.flags.forc
    found, scale = moments(ArrayBlocks(matrix, matrix.size) if is_plain else blocks), 1.0
    if not _is_moderate(_energies(found, blocks)[0], dtype):
        scale = _scale(np.array([*blocks.results(_extremes)]))
        found = moments(blocks, scale)
    whole, centred = _energies(found, blocks)

    def blockwise(mean: np.ndarray | None) -> Operator:
        stored = BlockOperator(blocks, dtype, threads, scale, mean)
        return stored.T if blocks.is_transposed else stored

    raw = DenseOperator(matrix, threads) if is_plain and scale == 1 else blockwise(None)
    if not center:
        return raw, scale, None, whole
    # Means that are taken off a Gram product cost it digits, unless they are small beside its
    # largest eigenvalue, which is at least any column's energy.
    bearable = 9 * centred if blocks.is_sparse else 4 * found.squares.max()
    exact = blockwise(found.mean)
    operator = CentredBlocks(raw, exact, found.mean) if whole - centred <= bearable else exact
    return operator, scale, found.mean, centred


def _energies(found: Moments, blocks: Blocks) -> tuple[float, float]:
    """Of the matrix, and of the centred one."""
    with np.errstate(over="ignore", invalid="ignore"):
        total, of_means = float(found.squares.sum()), found.rows * float(found.mean @ found.mean)
    if not blocks.is_sparse:
        return total + of_means, total
    return total, total - of_means if total - of_means > 1e-14 * total else 0.0


def _extremes(_: slice, block: Any) -> tuple[float, float]:
    values = block.data if sp.issparse(block) else block
    return float(values.min(initial=0)), float(values.max(initial=0))


def _scale(values: np.ndarray) -> float:
    extremes = float(values.min(initial=0)), float(values.max(initial=0))
    if not np.isfinite(extremes).all():
        raise ValueError(f"the matrix holds {'NaN' if np.isnan(extremes).any() else 'infinity'}")
    return 2.0 ** -max(int(np.frexp(np.abs(extremes).max())[1]), -1000)


def _slices(size: int, step: int) -> Iterator[slice]:
    return (slice(start, min(start + step, size)) for start in range(0, size, step))


def _centred(
    operator: Operator, matrix: sp.sparray, scale: float, energy: float
) -> tuple[Operator, np.ndarray, float]:
    """The operator less its column means, those means, and the energy that is left."""
    rows = matrix.shape[0]
    stored = _as_stored(matrix, np.float64, 1)
    weights = np.full((rows, 1), scale)  # SciPy's product would copy float32 values to float64
    mean = (stored.T @ weights if matrix.format == "csr" else stored @ weights)[:, 0] / rows
    if (removed := rows * float(mean @ mean)) <= 0.9 * energy:  # then at most a digit cancels
        return Centred(operator, mean), mean, energy - removed
    return RankOneUpdate(operator, -np.ones(rows), mean), mean, _energy_around(mean, matrix, scale)


def _energy_around(mean: np.ndarray, matrix: sp.sparray, scale: float) -> float:
    """Summed in float64 without cancellation, in parts that need little memory."""
    rows, cols = matrix.shape
    stored, gaps = 0.0, np.full(cols, rows)
    for part in _slices(matrix.nnz, max(1 << 18, cols)):
        if matrix.format == "csr":
            columns = matrix.indices[part].astype(np.intp)
        else:
            lengths = np.diff(np.clip(matrix.indptr, part.start, part.stop))
            columns = np.repeat(np.arange(cols), lengths)
        stored += np.square(matrix.data[part] * np.float64(scale) - mean[columns]).sum()
        gaps -= np.bincount(columns, minlength=cols)
    return float(stored + gaps @ mean**2)


def _operator_energy(operator: Operator) -> float:
    rows, cols = operator.shape
    tall, short = operator.T if rows < cols else operator, min(rows, cols)
    energy = sum(
        np.square(tall @ np.eye(short, part.stop - part.start, -part.start)).sum()
        for part in _slices(short, 64)
    )
    if not np.isfinite(energy):
        raise ValueError("the operator's products hold NaN or infinity")
    return float(energy)
