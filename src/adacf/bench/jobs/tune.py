"""The tune step: a search on validation, in which each trial has a process of its own."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from adacf.bench.jobs.job import Job
from adacf.bench.jobs.supervise import failure_of, run_unless_skipped, with_absolute_inputs
from adacf.bench.jobs.trials import Trial, TrialLog
from adacf.bench.jobs.worker import limit_threads, supervised
from adacf.bench.records import (
    FAILED,
    NO_FOLD_IN,
    OK,
    SKIPPED,
    TIMEOUT,
    Fields,
    Parameters,
    as_text,
    read_data,
    write_json,
)
from adacf.bench.registry import TASKS
from adacf.files import PathLike
from adacf.plugins import SPLITTERS

Tried = list[tuple[Parameters, Trial]]  # each point, with its trial


class _Ended(Exception):
    """With the status that ended the search."""


def tune(job: Job, output: PathLike) -> None:
    """Trials are kept as they end, in a file beside the output."""
    limit_threads(job.threads)
    job, log = with_absolute_inputs(job), Path(output).with_suffix(".trials.json")
    write_json(output, run_unless_skipped(job, partial(_search, job, log), "search_span"))


def _search(job: Job, path: Path) -> Fields:
    """The best of the trials that the budget allowed. Stored trials count against it too."""
    from adacf.bench.jobs.search import is_whole, search
    from adacf.bench.jobs.settings import fixed_parameters

    task, grid, fixed = TASKS[job.kind].load("job"), _distinct_grid(job), fixed_parameters(job)
    if is_whole(grid, job.space, 1):
        return {"status": OK, "chosen": fixed | {name: grid[name][0] for name in grid}}
    trials = job.trials or 1
    for module in job.imports:  # once for all the trials, the first of which names any fault
        with suppress(Exception):
            import_module(module)
    log = TrialLog(job, path)
    tried: Tried = []

    def score(point: Parameters) -> float:
        if (trial := log.find(fixed | point)) is None:
            left = job.budget.seconds - sum(trial.wall_s for _, trial in tried)
            seconds = (
                left if is_whole(grid, job.space, trials) else min(left, _patience(job, tried))
            )
            if left <= 0:
                raise _Ended(TIMEOUT)
            trial = _trial(job, partial(task.validate, job, fixed | point, seconds))
            if trial.status == TIMEOUT and seconds == left:
                raise _Ended(TIMEOUT)
            if trial.status == OK:
                log.add(trial)
        tried.append((point, trial))
        if trial.reason == NO_FOLD_IN:  # whatever the setting
            raise _Ended(SKIPPED)
        return trial.score

    timed_out = False
    try:
        search(grid, job.space, job.start, trials, job.seed, score)
    except _Ended as end:
        timed_out = end.args[0] == TIMEOUT
    log.finish()
    failed = [(point, trial) for point, trial in tried if trial.status == FAILED]
    if failed and not any(trial.status == OK for _, trial in tried):
        point, first = failed[0]
        raise failure_of(
            job, f"{first.reason} (at {as_text(point)}; no trial has a result)", first.traceback
        )
    for point, trial in failed:
        print(f"Lost at {as_text(point)}: {trial.reason}\n{trial.traceback}", flush=True)
    return _summary(tried, timed_out) | {"grid": grid}


def _distinct_grid(job: Job) -> dict[str, list[Any]]:
    """Without the baselines' settings that this data and protocol cannot tell apart."""
    data, grid = read_data(job.inputs.data), dict(job.grid)
    has_effect = {
        "value_power": data.has_values,
        "own_weight": job.include_seen,
        **dict.fromkeys(("fading", "trend"), SPLITTERS.find(job.splitter).temporal),
    }
    # In a user's own method, those names may mean anything.
    has_effect = has_effect if job.method_file is None else {}
    has_effect["positives_only"] = data.meaning == "ratings"
    for name in grid.keys() & has_effect.keys():
        if not has_effect[name]:
            grid[name] = [False if name == "positives_only" else 0.0]
    return grid


def _patience(job: Job, tried: Tried) -> float:
    """A sampler may draw a very costly setting, which must not use up the time of all the rest."""
    first = next((trial for _, trial in tried if trial.status == OK), None)
    return max(job.budget.seconds / 4, 3 * first.wall_s) if first else job.budget.seconds


def _trial(job: Job, validate: Callable[[], Fields]) -> Trial:
    """A fault of the method costs only its trial. One that was killed must be run again."""
    start = time.monotonic()
    outcome = supervised(validate, job.threads, job.budget.memory_mb)
    outcome.setdefault("wall_s", time.monotonic() - start)  # a lost trial uses the budget too
    if outcome.get("was_killed"):
        raise failure_of(job, outcome["reason"], "")
    if outcome["status"] == OK and outcome["score"] is None:
        return Trial(status=FAILED, reason="its validation score is not a number")
    return Trial(**outcome)


def _summary(tried: Tried, timed_out: bool) -> Fields:
    scored = [(point, trial) for point, trial in tried if trial.status == OK]
    if not scored:
        return tried[0][1].outcome() if tried else {"status": TIMEOUT}
    point, best = max(scored, key=lambda pair: pair[1].score)
    fields = best.outcome() | {
        "chosen": point | best.refit,
        "search": [point | trial.validation for point, trial in scored],
        "search_cpu_s": round(sum(trial.cpu_s for _, trial in scored), 5),
        "search_lost": [point | trial.outcome() for point, trial in tried if trial.status != OK],
    }
    return fields | {"search_ended": TIMEOUT} if timed_out else fields
