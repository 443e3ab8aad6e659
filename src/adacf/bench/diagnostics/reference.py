"""The leading singular values in float64, from SciPy alone, that fixed-rank jobs are held to."""

import numpy as np
from scipy.sparse.linalg import aslinearoperator, svds

from adacf.bench.data.stored import load_ratings
from adacf.bench.jobs.job import Job
from adacf.bench.measure import time_limit
from adacf.bench.records import Fields, rounded

DENSE_SIDE = 3000  # up to here, LAPACK on the Gram matrix is quicker
# From one start vector, the second copy of a value shows late, and only through rounding. So the
# run goes on for more values, and to far more digits, than are kept.
SPARE, TOLERANCE = 10, 1e-6


def run(job: Job) -> Fields:
    A = load_ratings(job.inputs.ratings).to_matrix()
    ones = np.ones((A.shape[0], 1))
    mean = A.mean(axis=0)[None] if job.center else np.zeros((1, A.shape[1]))
    centred = aslinearoperator(A) - aslinearoperator(ones) @ aslinearoperator(mean)
    wanted, side = max(job.ranks), min(A.shape)
    with time_limit(job.budget.seconds):
        if side > max(DENSE_SIDE, 2 * wanted):
            s = svds(centred, wanted + SPARE, tol=TOLERANCE, return_singular_vectors=False, rng=0)
        elif A.shape[0] == side:
            shifts = A @ mean.T
            gram = (A @ A.T).toarray() - shifts - shifts.T + mean @ mean.T
            s = np.sqrt(np.abs(np.linalg.eigvalsh(gram)))
        else:
            gram = (A.T @ A).toarray() - A.shape[0] * mean.T @ mean
            s = np.sqrt(np.abs(np.linalg.eigvalsh(gram)))
    return {"singular_values": rounded(np.sort(s)[::-1][:wanted], 9)}
