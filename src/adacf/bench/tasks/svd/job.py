"""A job of Table 2: time a truncated SVD, then check its factors in float64."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import load_ratings
from adacf.bench.jobs.settings import candidates, loaded_method
from adacf.bench.methods.base import SvdTask
from adacf.bench.records import Record, rounded
from adacf.bench.tasks.svd.fixed_rank import run_ranks
from adacf.bench.tasks.svd.timing import ENOUGH_SECONDS, timed


def run(spec: Record) -> Record:
    method, matrix = loaded_method(spec), load_ratings(spec["inputs"]["ratings"]).to_matrix()
    task = SvdTask(matrix, spec["tolerance"], spec["seed"], spec["threads"])
    if spec.get("ranks"):
        return run_ranks(method, task, spec)
    limit = spec["budget"]["seconds"]
    measured, (U, s, Vt) = timed(method, task, candidates(spec)[0], limit, ENOUGH_SECONDS)
    s, energy = s.astype(float), float(matrix.data @ matrix.data)
    left = energy - np.cumsum(np.sort(s**2)[::-1])
    enough = np.flatnonzero(left <= spec["tolerance"] ** 2 * energy)
    return measured | {
        "rank": len(s),
        "least_rank": int(enough[0]) + 1 if len(enough) else None,
        "error": relative_error(matrix, U, s, Vt),
        "singular_values": rounded(np.sort(s)[::-1]),
    }


def relative_error(A: sp.csr_array, U: np.ndarray, s: np.ndarray, Vt: np.ndarray) -> float:
    """|A - U s Vt|_F / |A|_F with SciPy alone, and without trusting U or Vt to be orthonormal."""

    def gram(tall: np.ndarray) -> np.ndarray:
        slabs = (tall[start : start + 8192].astype(float) for start in range(0, len(tall), 8192))
        return sum((slab.T @ slab for slab in slabs), np.zeros((len(s), len(s))))

    overlap = 0.0
    for part in (slice(start, start + 32) for start in range(0, len(s), 32)):
        images = A @ np.ascontiguousarray(Vt[part].T, float)
        overlap += np.einsum("ij,ij->j", images, U[:, part]) @ s[part]
    energy = float(A.data @ A.data)
    squared = energy - 2 * overlap + s @ (gram(U) * gram(Vt.T)) @ s
    return float(np.sqrt(max(squared, 0) / energy)) if energy else 0.0
