"""Timing a solver."""

from typing import Any

import numpy as np

from adacf.bench.jobs.measure import Meter, release_freed_memory, time_limit
from adacf.bench.methods.base import Method, SvdTask, Triplets
from adacf.bench.records import Record

MOST_REPEATS, ENOUGH_SECONDS = 7, 6.0  # a short run is noisy: repeat it, and take the median


def timed(
    method: Method, task: SvdTask, parameters: dict[str, Any], limit: float, enough: float = 0
) -> tuple[Record, Triplets]:
    """Runs until `enough` seconds are spent, and at least once. `limit` is for each run."""
    release_freed_memory()
    readings: list[Record] = []
    while len(readings) < MOST_REPEATS and sum(r["wall_s"] for r in readings) <= enough:
        U = s = Vt = np.empty(0)  # the last run's factors must not count as this one's memory
        with time_limit(limit), Meter() as meter:
            U, s, Vt = method.run(task, **parameters)
        readings.append(meter.reading)
    median = sorted(readings, key=lambda reading: reading["cpu_s"])[(len(readings) - 1) // 2]
    facts = {"repeats": len(readings), "parameters": parameters, "precision": U.dtype.name}
    # Later runs reuse what the first one left with the allocator, and would seem to need less.
    added = max(reading["peak_mb"] for reading in readings) - readings[0]["start_mb"]
    return median | facts | {"added_mb": round(added, 1)}, (U, s, Vt)
