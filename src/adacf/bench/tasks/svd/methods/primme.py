"""PRIMME_SVDS (Wu, Romero and Stathopoulos 2017).

Its package compiles against the system's BLAS and LAPACK, such as Debian's libopenblas-dev. Spectra
is no baseline, because its package, pfpyspectra, does not build with pip alone.
"""

import numpy as np

from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.tasks.svd.grids import TOLERANCES


def run(
    task: SvdTask, rank: int | None = None, dtype: str = "float32", tol: float = 1e-3
) -> Triplets:
    from primme import svds

    # The start carries the seed. Its Python wrapper fails on one vector without the other.
    rng = np.random.default_rng(task.seed)
    u0, v0 = (rng.standard_normal((side, 1)).astype(dtype) for side in task.matrix.shape)
    # Its tolerance is relative to the largest value, where SciPy's is to each one.
    U, s, Vt = svds(task.matrix.astype(dtype), rank, tol=tol / 10, u0=u0, v0=v0)
    return U, np.asarray(s), Vt


METHOD = Method("svd", "PRIMME", run, TOLERANCES, {"primme": "primme"}, "solvers")
