"""The smaller Gram matrix, whole, and LAPACK's eigensolver, in plain SciPy."""

import numpy as np
import scipy.linalg as la

from adacf.bench.methods.base import Grid, Method, Skip, SvdTask, Triplets

LONGEST_SIDE = 5000
DENSE_SPEEDUP = 300  # of BLAS over SciPy's sparse product, for each pair of entries


def run(task: SvdTask, dtype: str = "float32") -> Triplets:
    wide = task.matrix.shape[0] < task.matrix.shape[1]
    A = (task.matrix.T if wide else task.matrix).astype(dtype).tocsr()
    rows, side = A.shape
    if side > LONGEST_SIDE:
        raise Skip(f"it needs a side of at most {LONGEST_SIDE:,}")
    if DENSE_SPEEDUP * np.square(np.diff(A.indptr), dtype=float).sum() < rows * side**2:
        G = (A.T @ A).toarray()
    else:
        slabs = (A[first : first + 4096].toarray() for first in range(0, rows, 4096))
        G = sum(slab.T @ slab for slab in slabs)
    if rank := task.rank:
        squares, V = la.eigh(G, subset_by_index=(side - rank, side - 1), check_finite=False)
    else:
        squares, V = la.eigh(G, driver="evd", check_finite=False)
        sums = np.cumsum(squares[::-1], dtype=float)
        rank = int(np.searchsorted(sums, (1 - task.tolerance**2) * sums[-1])) + 1
    s, V = np.sqrt(squares[::-1][:rank].clip(1e-30)), np.ascontiguousarray(V[:, ::-1][:, :rank])
    U = A @ (V / s)
    return (V, s, U.T) if wide else (U, s, V.T)


GRID: Grid = {"dtype": ["float32", "float64"]}
METHOD = Method("svd", "Dense Gram eigensolve", run, GRID)
