"""What the neighbourhood methods share."""

import numpy as np
import scipy.sparse as sp


def largest_per_row(matrix: sp.csr_array, most: int) -> sp.csr_array:
    """Overwrites the matrix, which has no negative entries."""
    for row in np.flatnonzero(np.diff(matrix.indptr) > most):
        values = matrix.data[slice(*matrix.indptr[row : row + 2])]
        values[np.argpartition(values, -most)[:-most]] = 0
    matrix.eliminate_zeros()
    return matrix.copy()  # which lets go of the room that they took
