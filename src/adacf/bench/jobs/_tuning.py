"""A search in which each trial has a process of its own, and is stored as soon as it ends."""

import hashlib
import json
from contextlib import suppress
from functools import partial
from importlib import import_module
from math import prod
from pathlib import Path

from adacf.bench.fingerprint import file_hash
from adacf.bench.jobs.search import Point, search
from adacf.bench.jobs.settings import candidates, fixed_parameters
from adacf.bench.jobs.supervise import in_worker
from adacf.bench.records import OK, TIMEOUT, Record, read_record, write_record
from adacf.bench.tasks import job_module

NO_SCORE = -1e300  # of a trial that was skipped or ran out of memory


class _OutOfTime(Exception):
    pass


class _Trials:
    """They hold while only the grid or the budget changes, so a longer search carries on."""

    def __init__(self, spec: Record, path: Path) -> None:
        free = "grid", "start", "budget", "exclusive", "inputs"
        fixed = {key: value for key, value in spec.items() if key not in free}
        self.key, self.path = _digest(fixed, file_hash(spec["inputs"]["split"])), path
        self.search = _digest(spec["grid"], spec["budget"])
        self.ended: list[Record] = []
        with suppress(OSError, ValueError, KeyError):
            stored = read_record(path)
            # The very search that was finished comes again only if it is forced, to be run anew.
            if stored["key"] == self.key and stored["finished"] != self.search:
                self.ended = stored["trials"]

    def find(self, parameters: Point) -> Record | None:
        return next((trial for trial in self.ended if trial["parameters"] == parameters), None)

    def save(self, *trials: Record, finished: bool = False) -> None:
        self.ended += trials
        state = {"key": self.key, "finished": finished and self.search, "trials": self.ended}
        write_record(self.path, state)


def _digest(*parts: object) -> str:
    return hashlib.sha256(json.dumps(parts).encode()).hexdigest()[:16]


def tuned(spec: Record, log: Path) -> Record:
    """The best of the trials that the budget allowed. Stored trials count against it too."""
    job, grid = import_module(job_module(spec["kind"])), dict(spec["grid"])
    if read_record(spec["inputs"]["data"])["meaning"] != "ratings":  # both would be the same fit
        grid |= {name: [False] for name in ("liked", "positives_only") if name in grid}
    if prod(map(len, grid.values())) == 1:
        return {"status": OK, "chosen": candidates(spec | {"grid": grid})[0]}
    for module in spec["imports"]:  # once for all the trials, the first of which names any fault
        with suppress(Exception):
            import_module(module)
    stored, fixed = _Trials(spec, log), fixed_parameters(spec)
    tried: list[tuple[Point, Record]] = []

    def score(point: Point) -> float:
        seconds = spec["budget"]["seconds"] - sum(trial.get("wall_s", 0) for _, trial in tried)
        if not (trial := stored.find(fixed | point)):
            work = partial(job.validate, spec, fixed | point, seconds)
            trial = in_worker(spec, work) if seconds > 0 else {"status": TIMEOUT}
            if trial["status"] == TIMEOUT:
                raise _OutOfTime
            stored.save(*[trial] * (trial["status"] == OK))
        tried.append((point, trial))
        return trial.get("score", NO_SCORE)

    outcome: Record = {"status": OK}
    try:
        search(grid, spec["start"], score, job.LEAST_GAIN)
    except _OutOfTime:
        outcome["search_ended"] = TIMEOUT
    stored.save(finished=True)
    if not (scored := [(point, trial) for point, trial in tried if trial["status"] == OK]):
        return tried[0][1] if tried else {"status": TIMEOUT}
    point, best = max(scored, key=lambda pair: pair[1]["score"])
    outcome |= {key: best[key] for key in best.keys() & {"warning"}}
    return outcome | {
        "chosen": point | best.get("refit", {}),
        "search": [point | trial["validation"] for point, trial in scored],
        "search_cpu_s": round(sum(trial["cpu_s"] for _, trial in scored), 5),
        "search_lost": [point | trial for point, trial in tried if trial["status"] != OK],
    }
