"""PRIMME_SVDS (Wu, Romero and Stathopoulos 2017)."""

import numpy as np

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.tasks.svd.methods._ladders import TOLERANCES


def run(
    task: SvdTask, rank: int | None = None, dtype: str = "float32", tol: float = 1e-3
) -> Triplets:
    from primme import svds

    # Its tolerance is relative to the largest value, where SciPy's is to each one.
    U, s, Vt = svds(task.matrix.astype(dtype), rank, tol=tol / 10)
    return U, np.asarray(s), Vt


METHOD = Method("svd", "PRIMME", run, TOLERANCES, {"primme": "primme"}, "solvers")
