"""A job of Table 2: time a truncated SVD, then check its factors in float64."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import load_ratings
from adacf.bench.jobs.measure import Meter, time_limit
from adacf.bench.jobs.settings import candidates, loaded_method
from adacf.bench.methods.base import SvdTask
from adacf.bench.records import Record, rounded

MOST_REPEATS, ENOUGH_SECONDS = 7, 6.0  # a short run is noisy: repeat it, and take the median


def run(spec: Record) -> Record:
    method, parameters = loaded_method(spec), candidates(spec)[0]
    matrix = load_ratings(spec["inputs"]["ratings"]).to_matrix()
    task = SvdTask(matrix, spec["tolerance"], spec["seed"], spec["threads"])
    readings: list[Record] = []
    while len(readings) < MOST_REPEATS and sum(r["wall_s"] for r in readings) < ENOUGH_SECONDS:
        U = s = Vt = np.empty(0)  # the last run's factors must not count as this one's memory
        with time_limit(spec["budget"]["seconds"]), Meter() as meter:
            U, s, Vt = method.run(task, **parameters)
        readings.append(meter.reading)
    median = sorted(readings, key=lambda reading: reading["cpu_s"])[(len(readings) - 1) // 2]
    s, energy = s.astype(float), float(matrix.data @ matrix.data)
    left = energy - np.cumsum(np.sort(s**2)[::-1])
    enough = np.flatnonzero(left <= spec["tolerance"] ** 2 * energy)
    return median | {
        "repeats": len(readings),
        "parameters": parameters,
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
