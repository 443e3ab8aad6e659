"""What the neighbourhood methods share."""

import numpy as np
import scipy.sparse as sp

ITEMS_PER_BLOCK = 2048


def largest_per_row(matrix: sp.csr_array, most: int) -> sp.csr_array:
    """Overwrites the matrix, which has no negative entries."""
    for row in np.flatnonzero(np.diff(matrix.indptr) > most):
        values = matrix.data[slice(*matrix.indptr[row : row + 2])]
        values[np.argpartition(values, -most)[:-most]] = 0
    matrix.eliminate_zeros()
    return matrix.copy()  # which lets go of the room that they took


def pruned_product(left: sp.csr_array, right: sp.csr_array, most: int) -> sp.csr_array:
    """The largest entries in each row of left @ right, which is never held whole."""
    blocks = (left[at : at + ITEMS_PER_BLOCK] for at in range(0, left.shape[0], ITEMS_PER_BLOCK))
    return sp.vstack([largest_per_row(block @ right, most) for block in blocks], format="csr")
