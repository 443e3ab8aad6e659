"""A job of Table 2: time a truncated SVD, to a tolerance or at fixed ranks, and check it."""

import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy, deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import load_ratings
from adacf.bench.errors import MethodError, Skip
from adacf.bench.jobs.job import Job
from adacf.bench.jobs.settings import candidates, loaded_method
from adacf.bench.measure import Meter, release_freed_memory, time_limit
from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.records import Fields, Parameters, read_run, rounded
from adacf.bench.tasks.checks import as_numbers, finite


def fit(job: Job, _: Parameters) -> tuple[Fields, dict[str, np.ndarray]]:
    """The factors are too large to store, so they are checked here."""
    method, matrix = loaded_method(job), load_ratings(job.inputs.ratings).to_matrix()
    task = SvdTask(matrix, job.tolerance, job.seed, job.threads)
    if job.ranks:
        return run_ranks(method, task, job), {}
    return run_to_tolerance(method, task, job), {}


def run_to_tolerance(method: Method, task: SvdTask, job: Job) -> Fields:
    matrix, limit = task.matrix, job.budget.seconds
    measured, (U, s, Vt) = timed(method, task, candidates(job)[0], limit, ENOUGH_SECONDS)
    s, energy = s.astype(float), float(matrix.data @ matrix.data)
    left = energy - np.cumsum(np.sort(s**2)[::-1])
    enough = np.flatnonzero(left <= job.tolerance**2 * energy)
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


MOST_REPEATS, ENOUGH_SECONDS = 7, 6.0  # a short run is noisy: repeat it, and take the median


@contextmanager
def _lent_matrix(task: SvdTask) -> Iterator[SvdTask]:
    """The method may change the matrix. The original waits on disk, where it takes no memory."""
    matrix, names = task.matrix, ("data", "indices", "indptr")
    with tempfile.TemporaryFile() as file:
        for name in names:
            np.save(file, getattr(matrix, name))
        yield replace(task, matrix=copy(matrix))
        file.seek(0)
        for name in names:
            setattr(matrix, name, np.load(file))


def _checked(factors: Any, task: SvdTask) -> Triplets:
    if not isinstance(factors, tuple | list) or len(factors) != 3:
        raise MethodError(f"run must return U, s and Vt, not {type(factors).__name__}")
    (rows, columns), rank = task.matrix.shape, np.size(factors[1])
    shapes = {"U": (rows, rank), "s": (rank,), "Vt": (rank, columns)}
    U, s, Vt = (
        finite(as_numbers(factor, shape, f"the entries of {name}"), f"entries of {name}")
        for factor, (name, shape) in zip(factors, shapes.items(), strict=True)
    )
    return U, s, Vt


def timed(
    method: Method, task: SvdTask, parameters: dict[str, Any], limit: float, enough: float = 0
) -> tuple[Fields, Triplets]:
    """Runs until `enough` seconds are spent, and at least once. `limit` is for each run."""
    release_freed_memory()
    readings: list[Fields] = []
    while len(readings) < MOST_REPEATS and sum(r["wall_s"] for r in readings) <= enough:
        U = s = Vt = np.empty(0)  # the last run's factors must not count as this one's memory
        with _lent_matrix(task) as own, time_limit(limit), Meter() as meter:
            factors = method.run(own, **deepcopy(parameters))
        (U, s, Vt), factors = _checked(factors, task), None
        readings.append(meter.reading)
    median = sorted(readings, key=lambda reading: reading["cpu_s"])[(len(readings) - 1) // 2]
    fields = {"repeats": len(readings), "parameters": parameters, "precision": U.dtype.name}
    # Later runs reuse what the first one left with the allocator, and would seem to need less.
    added = max(reading["peak_mb"] for reading in readings) - readings[0]["start_mb"]
    return median | fields | {"added_mb": round(added, 1)}, (U, s, Vt)


ACCURACY = 1e-4  # of every singular value, relative to the reference's
ENOUGH_AT_RANK = 2.0
TRIES = 12  # that the budget must hold for each rank; a slower try is the last


def run_ranks(method: Method, task: SvdTask, job: Job) -> Fields:
    exact = np.array(read_run(job.inputs.reference).singular_values)
    if not (ranks := [rank for rank in job.ranks if rank <= len(exact)]):
        raise Skip("the matrix is too small for these ranks")
    rows = [
        _at_rank(method, replace(task, rank=rank, center=job.center), job, exact[:rank])
        for rank in ranks
    ]
    return rows[-1] | {"by_rank": rows}


def _at_rank(method: Method, task: SvdTask, job: Job, exact: np.ndarray) -> Fields:
    """The grid runs from the loosest setting to the tightest."""
    limit = job.budget.seconds
    told = {"rank": task.rank} if "rank" in method.defaults else {}
    for setting in candidates(job):
        measured, (U, s, Vt) = timed(method, task, setting | told, limit)
        if len(s) != len(exact):
            raise Skip("it cannot be told a rank")
        gaps = np.abs(np.sort(s)[::-1] - exact) / np.maximum(exact, 1e-10 * exact[0])
        deviation, result_mb = float(np.nan_to_num(gaps, nan=1).max()), (U.nbytes + Vt.nbytes) / 1e6
        del U, Vt
        if deviation <= ACCURACY or measured["wall_s"] > limit / TRIES / len(job.ranks):
            break
    if measured["wall_s"] < ENOUGH_AT_RANK:
        again = timed(method, task, setting | told, limit, ENOUGH_AT_RANK)[0]
        measured = again | {"added_mb": max(measured["added_mb"], again["added_mb"])}
    return measured | {"rank": task.rank, "deviation": deviation, "result_mb": round(result_mb, 1)}
