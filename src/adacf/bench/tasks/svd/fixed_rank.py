"""A job at fixed ranks: for each, the solver's time at its loosest setting that is accurate."""

from dataclasses import replace

import numpy as np

from adacf.bench.jobs.settings import candidates
from adacf.bench.methods.base import Method, SvdTask
from adacf.bench.project import Skip
from adacf.bench.records import Record, read_record
from adacf.bench.tasks.svd.timing import timed

ACCURACY = 1e-4  # of every singular value, relative to the reference's
ENOUGH_SECONDS = 2.0
TRIES = 12  # that the budget must hold for each rank; a slower try is the last


def run_ranks(method: Method, task: SvdTask, spec: Record) -> Record:
    exact = np.array(read_record(spec["inputs"]["reference"])["singular_values"])
    if not (ranks := [rank for rank in spec["ranks"] if rank <= len(exact)]):
        raise Skip("the matrix is too small for these ranks")
    rows = [
        _at_rank(method, replace(task, rank=rank, center=spec["center"]), spec, exact[:rank])
        for rank in ranks
    ]
    return rows[-1] | {"by_rank": rows}


def _at_rank(method: Method, task: SvdTask, spec: Record, exact: np.ndarray) -> Record:
    """The grid runs from the loosest setting to the tightest."""
    limit = spec["budget"]["seconds"]
    told = {"rank": task.rank} if "rank" in method.defaults else {}
    for setting in candidates(spec):
        measured, (U, s, Vt) = timed(method, task, setting | told, limit)
        if len(s) != len(exact):
            raise Skip("it cannot be told a rank")
        gaps = np.abs(np.sort(s)[::-1] - exact) / np.maximum(exact, 1e-10 * exact[0])
        deviation, result_mb = float(np.nan_to_num(gaps, nan=1).max()), (U.nbytes + Vt.nbytes) / 1e6
        del U, Vt
        if deviation <= ACCURACY or measured["wall_s"] > limit / TRIES / len(spec["ranks"]):
            break
    if measured["wall_s"] < ENOUGH_SECONDS:
        again = timed(method, task, setting | told, limit, ENOUGH_SECONDS)[0]
        measured = again | {"added_mb": max(measured["added_mb"], again["added_mb"])}
    return measured | {"rank": task.rank, "deviation": deviation, "result_mb": round(result_mb, 1)}
