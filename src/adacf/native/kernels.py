"""The way into the C++ core."""

from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import DTypeLike

import adacf._core as core


def _structure(matrix: sp.csr_array) -> tuple[np.ndarray, np.ndarray]:
    if matrix.shape[1] >= 2**31:
        raise ValueError(f"a side of {matrix.shape[1]:,} is too long: the limit is 2^31 - 1")
    return matrix.indptr.astype(np.int64, copy=False), matrix.indices.astype(np.int32, copy=False)


def native_csr(matrix: sp.csr_array, dtype: DTypeLike, values: np.ndarray | None = None) -> Any:
    """Copy a CSR matrix into the core, with `values` in place of its own if given."""
    native = core.csr32 if np.dtype(dtype) == np.float32 else core.csr64
    values = (matrix.data if values is None else values).astype(dtype, copy=False)
    return native(*_structure(matrix), values, matrix.shape[1])


def native_operand(
    matrix: sp.sparray, dtype: DTypeLike, scale: float = 1.0, threads: int = 1
) -> Any:
    """Copy `scale * matrix`, a CSR or CSC one, into the core, for products with dense blocks."""
    native = core.operand32 if np.dtype(dtype) == np.float32 else core.operand64
    stored = matrix.T if (transposed := matrix.format == "csc") else matrix
    values = matrix.data if matrix.dtype == np.float32 else matrix.data.astype(float, copy=False)
    return native(*_structure(stored), values, stored.shape[1], scale, transposed, threads)


def pair_dots(
    left: np.ndarray, right: np.ndarray, rows: np.ndarray, cols: np.ndarray, threads: int = 1
) -> np.ndarray:
    """The entries (rows[n], cols[n]) of left @ right.T."""
    rows, cols = rows.astype(np.int32, copy=False), cols.astype(np.int32, copy=False)
    return core.pair_dots(left, right, rows, cols, threads)


def item_neighbours(
    by_user: sp.csr_array,
    keys: np.ndarray,
    most: int,
    threads: int,
    scales: np.ndarray | None = None,
    targets: np.ndarray | None = None,
) -> tuple[sp.csr_array, np.ndarray]:
    """For each item, or each of `targets`, the `most` others with the highest key times the weight
    of the users in common, which `by_user` holds in every entry. Gives those weights, times both
    items' `scales`, and the users' numbers."""
    both = native_csr(by_user, np.float32), native_csr(by_user.T.tocsr(), np.float32)
    scales = np.ones_like(keys) if scales is None else scales
    targets = (np.arange(len(keys)) if targets is None else targets).astype(np.int32)
    items, sums, shared, offsets = core.item_neighbours(*both, keys, scales, targets, most, threads)
    size = int(offsets[-1])
    offsets = offsets.astype(np.int32 if size < 2**31 else np.int64)
    return sp.csr_array((sums[:size], items[:size], offsets), (len(targets), len(keys))), shared[
        :size
    ]


def best_unseen(
    scores: np.ndarray, seen: sp.csr_array, counts: np.ndarray, n: int, threads: int = 1
) -> np.ndarray:
    """Each row's n best columns that are not in `seen`, or -1. The higher count wins a tie."""
    places = np.empty(len(counts), np.int32)
    places[np.argsort(-counts, kind="stable")] = np.arange(len(counts))
    scores = np.ascontiguousarray(scores, np.float32)
    return core.best_unseen(scores, native_csr(seen, np.float32), places, n, threads)


def borrowed(matrix: sp.csr_array) -> Any:
    """A CSR matrix of floats in the core, which reads the caller's arrays where they lie."""
    parts = *_structure(matrix), matrix.data
    offsets, indices, values = (np.require(part, None, ["C", "A"]) for part in parts)
    return core.borrowed(offsets, indices, values, matrix.shape[1])
