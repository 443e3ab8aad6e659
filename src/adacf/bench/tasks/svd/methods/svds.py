"""SciPy's svds with ARPACK, in place of Matlab's svds. Its values are exact, so it gives k*."""

from scipy.sparse.linalg import svds

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.tasks.svd.grids import TOLERANCES


def run(task: SvdTask, rank: int | None = None, dtype: str = "float64", tol: float = 0) -> Triplets:
    assert rank is not None
    A = task.matrix.astype(dtype, copy=False)
    return svds(A, min(rank, min(A.shape) - 1), tol=tol, rng=task.seed)


METHOD = Method("svd", "svds (ARPACK)", run, TOLERANCES)
