"""What counts as a matrix, and the four forms in which the solvers take one."""

import os
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from adacf.lowrank.blocks import Blocks, DaskBlocks
from adacf.lowrank.on_disk import check_two_sides, on_disk, opened


class NoMatrix(TypeError, ValueError):
    pass


def checked_matrix(matrix: Any) -> Any:
    """A real sparse array without repeated entries, dense array, LinearOperator or `Blocks`."""
    if isinstance(matrix, np.ma.MaskedArray) and np.ma.is_masked(matrix):
        raise ValueError("the matrix has masked entries; fill them first")
    matrix = as_blocks(matrix) or matrix
    if not (sp.issparse(matrix) or isinstance(matrix, LinearOperator | Blocks)):
        matrix = _plain(matrix)
    check_two_sides(matrix.shape)
    kind = np.dtype(matrix.dtype).kind
    if kind not in "biuf":
        what = "complex" if kind == "c" else f"of type {matrix.dtype}"
        raise ValueError(f"the matrix must hold real numbers, but its entries are {what}")
    return _canonical(matrix) if sp.issparse(matrix) else matrix


def as_blocks(matrix: Any) -> Blocks | None:
    """For a matrix on disk or on a cluster. Refuses what NumPy would take for a nested sequence."""
    if isinstance(matrix, Blocks):
        return matrix
    if isinstance(matrix, str | os.PathLike):
        matrix = opened(matrix)
    if any(kind.__module__.startswith("dask.") for kind in type(matrix).__mro__) and hasattr(
        matrix, "numblocks"
    ):
        check_two_sides(matrix.shape)
        return DaskBlocks(matrix)
    if (blocks := on_disk(matrix)) is not None:
        return blocks
    if hasattr(matrix, "obsm"):
        raise NoMatrix(
            "pass the AnnData's .X or one of its layers, or call adacf.anndata_pca(adata)"
        )
    if hasattr(matrix, "npartitions"):
        raise NoMatrix("pass a Dask frame as an array: frame.to_dask_array(lengths=True)")
    is_known = sp.issparse(matrix) or isinstance(matrix, LinearOperator | list | tuple | memoryview)
    if not (
        is_known
        or any(hasattr(matrix, name) for name in ("__array__", "__array_interface__", "to_matrix"))
    ):
        raise NoMatrix(
            f"{type(matrix).__name__} is not a matrix; pass a NumPy, SciPy, Dask, h5py or zarr "
            "array, a data frame, or the path of an .h5ad, .zarr or .npy file"
        )
    return None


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
