"""SciPy's svds with PROPACK, at its fastest: float32, and no more accuracy than the task needs."""

from scipy.sparse.linalg import svds

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.tasks.svd.grids import TOLERANCES


def run(
    task: SvdTask, rank: int | None = None, dtype: str = "float32", tol: float = 0.1
) -> Triplets:
    assert rank is not None
    # The default allows 10 steps a triplet, and reserves memory for all of them.
    steps = 4 * rank + 100 if task.rank is None else 10 * rank + 300
    return svds(
        task.matrix.astype(dtype), rank, tol=tol, maxiter=steps, solver="propack", rng=task.seed
    )


METHOD = Method("svd", "svds (PROPACK)", run, TOLERANCES)
