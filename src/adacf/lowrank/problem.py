"""From whatever the user passes to a checked, tall, well-scaled operator."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from adacf.lowrank.operators import (
    Centred,
    DenseOperator,
    GeneralOperator,
    Operator,
    RankOneUpdate,
    SparseOperator,
)


@dataclass(frozen=True)
class Problem:
    """The (centred) input is `operator / scale`, or its transpose if `transposed`.

    The scale is a power of two that brings the largest entry near 1, so no square overflows.
    """

    operator: Operator
    energy: float  # the operator's squared Frobenius norm
    scale: float
    transposed: bool
    mean: np.ndarray | None
    threads: int


def checked_matrix(matrix: Any) -> Any:
    """A sparse array without repeated entries, a dense array or a LinearOperator, all real."""
    if not (sp.issparse(matrix) or isinstance(matrix, LinearOperator)):
        if np.ma.is_masked(matrix):
            raise ValueError("the matrix has masked entries; fill them first")
        matrix = _plain(matrix)
    if len(matrix.shape) != 2 or 0 in matrix.shape:
        raise ValueError(f"the matrix must have rows and columns, but its shape is {matrix.shape}")
    kind = np.dtype(matrix.dtype).kind
    if kind not in "biuf":
        what = "complex" if kind == "c" else f"of type {matrix.dtype}"
        raise ValueError(f"the matrix must hold real numbers, but its entries are {what}")
    return _canonical(matrix) if sp.issparse(matrix) else matrix


def _plain(matrix: Any) -> Any:
    """The array or sparse matrix that a frame, a table or `Ratings` stands for."""
    if hasattr(matrix, "to_matrix"):
        return matrix.to_matrix()
    if hasattr(matrix, "columns") and hasattr(matrix, "iloc"):  # pandas, without importing it
        for name, kind in matrix.dtypes.items():
            if kind.kind not in "biuf":
                raise ValueError(
                    f"the matrix must hold real numbers, but column {name!r} is {kind}"
                )
        if hasattr(matrix, "sparse") and all(kind.fill_value == 0 for kind in matrix.dtypes):
            return matrix.sparse.to_coo()
        if np.asarray(matrix.iloc[:1]).dtype.kind == "O" or matrix.isna().any(axis=None):
            return matrix.to_numpy(np.float64, na_value=np.nan)
    return np.asarray(matrix)


def _canonical(matrix: Any) -> Any:
    if matrix.dtype not in (np.float32, np.float64):
        matrix = matrix.copy()  # repeated small integers would wrap around when summed
        matrix = matrix if matrix.format in ("csr", "csc", "coo") else matrix.tocoo()
        matrix.data = matrix.data.astype(np.float64)
    if matrix.format not in ("csr", "csc"):
        return sp.csr_array(matrix.tocsr())
    # A new object over the same arrays: SciPy caches flags on it, and sorts only a copy.
    layout = sp.csr_array if matrix.format == "csr" else sp.csc_array
    view = layout((matrix.data, matrix.indices, matrix.indptr), shape=matrix.shape)
    view.check_format(full_check=True)
    if not view.has_canonical_format:
        view = view.copy()
        view.sum_duplicates()
    return view


def prepare(matrix: Any, dtype: np.dtype, center: bool, threads: int) -> Problem:
    """Wrap the result of `checked_matrix`."""
    rows, cols = matrix.shape
    transposed = rows < cols
    operator: Operator
    if sp.issparse(matrix):
        scale = _scale(matrix.data)
        stored = SparseOperator(matrix.T if transposed else matrix, dtype, threads, scale)
        operator = stored.T if transposed else stored
        mean, energy = None, stored.native.energy
        if center:
            operator, mean, energy = _centred(operator, matrix, scale, energy)
    elif isinstance(matrix, LinearOperator):
        scale = _scale(matrix @ np.random.default_rng(0).standard_normal(cols))
        operator = GeneralOperator(matrix, dtype, scale)
        mean, energy = _operator_moments(GeneralOperator(matrix, np.float64, scale), center)
        if mean is not None:
            operator = RankOneUpdate(operator, -np.ones(rows), mean)
    else:
        scale = _scale(matrix)
        # A large matrix is worth not copying, and a moderate scale is as good as any.
        usable = matrix.dtype == dtype and matrix.flags.forc and not center and 1e-4 < scale < 1e4
        scaled, scale = (
            (matrix, 1.0) if usable else (np.multiply(matrix, scale, dtype=np.float64), scale)
        )
        mean = scaled.mean(axis=0) if center else None
        if mean is not None:
            scaled -= mean
        energy = float(np.einsum("ij,ij->", scaled, scaled, dtype=np.float64))
        operator = DenseOperator(scaled.astype(dtype, copy=False), threads)
    if mean is not None and energy <= 1e-28 * rows * (mean @ mean):
        energy = 0.0  # constant columns leave only the rounding of their means
    mean = None if mean is None else mean / scale
    return Problem(operator.T if transposed else operator, energy, scale, transposed, mean, threads)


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
    mean = np.full(rows, scale) @ matrix / rows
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


def _operator_moments(operator: Operator, center: bool) -> tuple[np.ndarray | None, float]:
    """An operator shows its norm only by a product with every unit vector of one side."""
    rows, cols = operator.shape
    mean = None
    if center:
        mean = operator.transposed_product(np.full((rows, 1), 1 / rows))[:, 0]
        operator = RankOneUpdate(operator, -np.ones(rows), mean)
    tall, short = operator.T if rows < cols else operator, min(rows, cols)
    energy = sum(
        np.square(tall @ np.eye(short, part.stop - part.start, -part.start)).sum()
        for part in _slices(short, 64)
    )
    if not np.isfinite(energy):
        raise ValueError("the operator's products hold NaN or infinity")
    return mean, float(energy)
