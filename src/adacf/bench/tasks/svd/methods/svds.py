"""SciPy's svds with ARPACK, in place of Matlab's svds. Its values are exact, so it gives k*."""

from scipy.sparse.linalg import svds

from adacf.bench.methods.base import Method, SvdTask, Triplets


def run(task: SvdTask, rank: int | None = None) -> Triplets:
    assert rank is not None
    return svds(task.matrix, min(rank, min(task.matrix.shape) - 1), rng=task.seed)


METHOD = Method("svd", "svds (ARPACK)", run)
