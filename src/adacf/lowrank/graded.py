"""PCA of columns whose sizes differ so much that rounding in the largest hides the others."""

from functools import partial
from typing import Any

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp
from sklearn.utils.sparsefuncs import mean_variance_axis

from adacf.lowrank.blocks import ArrayBlocks, Blocks
from adacf.lowrank.blockwise import CACHED_CELLS, moments
from adacf.lowrank.result import SVDResult

# Of the largest singular value: the solver works on squares, so below this it has few digits left.
RESOLVED = 1e-6
MOST_CELLS, MOST_WORK = 1e8, 2e10  # of a dense copy; and those times min(m, n): about a minute


class ResolutionWarning(RuntimeWarning):
    """Some of the values that were asked for lie below what was resolved."""


def is_drowned(X: Any, result: SVDResult, least: float) -> bool:
    """Whether the value `least` is unresolved, and for a small column, not for want of rank."""
    floor = RESOLVED * result.s[0]
    if least >= floor:
        return False
    variances = _column_variances(X)
    assert result.mean is not None
    varies = variances > (1e3 * np.finfo(float).eps * result.mean) ** 2
    return bool(np.any(varies & (variances * X.shape[0] < floor**2)))


def _column_variances(X: Any) -> np.ndarray:
    if sp.issparse(X):
        return mean_variance_axis(X.astype(float), 0)[1]
    blocks = X if isinstance(X, Blocks) else ArrayBlocks(X, CACHED_CELLS)
    if not blocks.is_sparse:
        return moments(blocks).squares / X.shape[0]
    sums = partial(_sums_of_powers, int(blocks.is_transposed))
    first, second = (
        blocks.stacked(sums) if blocks.is_transposed else blocks.sum(sums)
    ).T / X.shape[0]
    return np.maximum(second - first**2, 0)


def _sums_of_powers(axis: int, _: slice, block: sp.csr_array) -> np.ndarray:
    return np.column_stack([block.astype(float).power(power).sum(axis) for power in (1, 2)])


def fits_densely(shape: tuple[int, int]) -> bool:
    cells = shape[0] * shape[1]
    return cells <= MOST_CELLS and cells * min(shape) <= MOST_WORK


def jacobi_pca(X: Any, mean: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """All singular values and components. LAPACK's Jacobi SVD keeps the digits of each column."""
    centred = (X.toarray() if sp.issparse(X) else X) - mean
    centred -= centred.mean(axis=0)  # what rounding left of a huge mean
    wide = X.shape[0] < X.shape[1]
    values, left, right, scales, _, failed = la.lapack.dgejsv(
        centred.T if wide else centred, joba=2, jobu=0, jobv=0
    )
    if failed:
        raise np.linalg.LinAlgError("the Jacobi SVD did not converge")
    return values * (scales[0] / scales[1]), (left if wide else right).T
