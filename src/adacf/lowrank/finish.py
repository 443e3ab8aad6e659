"""From the eigenvectors of the smaller Gram matrix, however they were found, to the SVD."""

import numpy as np

from adacf.lowrank.dense import Factors
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs

# Values count as copies within this share of their height above the last one, which is as well as
# a run resolves them. A height under this many eps of the largest value is only rounding.
COPY_SPREAD, LEAST_HEIGHT = 2e-3, 1e3


def may_hide_copies(values: np.ndarray, width: int, eps: float) -> bool:
    """A block finds at most `width` copies of a repeated value. Did it find that many?"""
    if len(values) <= width:
        return False
    top, bottom = values[: len(values) - width + 1], values[width - 1 :]
    height = bottom - values[-1]
    return bool(
        np.any((top - bottom < COPY_SPREAD * height) & (height > LEAST_HEIGHT * eps * values[0]))
    )


def complete(A: Operator, right: np.ndarray, slabs: Slabs, rotate: bool = False) -> Factors:
    """Ritz vectors have orthogonal images. Their norms, not T, give s: the error rests on them.

    Those of a filtered G have so only nearly, unless they `rotate` within their span.
    """
    left = A @ right
    if rotate:
        turn = np.linalg.eigh(slabs.inner(left, left).astype(float))[1][:, ::-1].astype(A.dtype)
        for side in left, right:
            slabs.rotate(side, turn)
    squares = slabs.each(len(left), lambda rows: _column_squares(left[rows]))
    s = np.sqrt(np.sum(squares, axis=0))
    inverse = (1 / s).astype(A.dtype)
    slabs.each(len(left), lambda rows: np.multiply(left[rows], inverse, out=left[rows]))
    # Only rounding can put equal values out of order.
    return left, np.minimum.accumulate(s), right


def _column_squares(slab: np.ndarray) -> np.ndarray:
    """Short runs are summed in the slab's own precision, which loses little and is far faster."""
    whole = len(slab) // 32 * 32
    runs, rest = slab[:whole].reshape(32, whole // 32 * slab.shape[1]), slab[whole:].astype(float)
    sums = np.einsum("ij,ij->j", runs, runs).reshape(-1, slab.shape[1])
    return sums.sum(axis=0, dtype=float) + np.square(rest).sum(axis=0)
