"""The commands that the workflow's rules and the guards call. Each imports only what it needs."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from pathlib import Path

from adacf.bench.errors import Failure
from adacf.bench.records import StudyRecord, read_json, read_record, write_json
from adacf.bench.stamps import write_stamp
from adacf.files import describe_fault

EXPECTED_FAULTS = Failure, ValueError, OSError, MemoryError
Run = Callable[[str, str], None]


def cause_of(fault: Exception) -> str:
    return fault.args[0] if isinstance(fault, Failure) else describe_fault(fault)


def _stamped(run: Run) -> Run:
    """A step of a study takes its job as JSON, and the path of its output."""

    @wraps(run)
    def step(spec: str, output: str) -> None:
        try:
            run(spec, output)
        except EXPECTED_FAULTS as fault:
            with suppress(OSError):  # the disk may be full
                write_stamp(output, spec, cause_of(fault))
            raise
        write_stamp(output, spec)

    return step


@_stamped
def fetch(spec: str, output: str) -> None:
    """Find or download a data set's files."""
    from adacf.bench.data.fetch import fetch
    from adacf.bench.data.source import Source

    fetch(Source(**json.loads(spec)), output)


@_stamped
def prepare(spec: str, output: str) -> None:
    """Read and filter a data set."""
    from adacf.bench.data.prepare import prepare
    from adacf.bench.data.source import PrepareJob, Source

    job = PrepareJob(**json.loads(spec))
    prepare(Source(**read_json(job.source)), job.ratings, output)


@_stamped
def split(spec: str, output: str) -> None:
    """Split prepared ratings by a data set's own protocol, or else 90/5/5."""
    from adacf.bench.data.source import SplitJob
    from adacf.bench.data.splits import split

    split(SplitJob(**json.loads(spec)), output)


@_stamped
def tune(spec: str, output: str) -> None:
    """Search a method's grid on validation, within its budget."""
    from adacf.bench.jobs.job import Job
    from adacf.bench.jobs.tune import tune

    tune(Job(**json.loads(spec)), output)


@_stamped
def fit(spec: str, output: str) -> None:
    """Fit a method within its budget, and store its predictions or recommendations."""
    from adacf.bench.jobs.fit import fit
    from adacf.bench.jobs.job import Job

    fit(Job(**json.loads(spec)), output)


@_stamped
def score(spec: str, output: str) -> None:
    """Score what a fit stored."""
    from adacf.bench.jobs.job import ScoreJob
    from adacf.bench.jobs.score import score

    score(ScoreJob(**json.loads(spec)), output)


def report(summary: str, folder: str, declared: str, listing: str, *records: str) -> None:
    """Publish and draw a study, and list the files that this wrote."""
    from adacf.bench.report.draw import draw
    from adacf.bench.report.publish import publish

    study = StudyRecord(**json.loads(summary))
    publish(study, Path(folder), {Path(path): read_record(path) for path in records})
    written = draw(Path(folder), map(Path, json.loads(declared)))
    write_json(listing, {"files": [*map(os.path.relpath, written)]})


def draw(*folders: str) -> None:
    """Write the tables, figures, claims and report of published studies."""
    from adacf.bench.report.draw import draw

    for folder in folders:
        draw(Path(folder))


def compare(folder: str, expected: str) -> None:
    """Fail if a study's ranks or errors have moved from the expected values."""
    from adacf.bench.regression import compare

    print(compare(Path(folder), Path(expected)))


def expect(folder: str, expected: str) -> None:
    """Make a study's ranks and errors the expected values."""
    from adacf.bench.regression import refresh

    refresh(Path(folder), Path(expected))


def accuracy(folder: str, published: str) -> None:
    """Fail if a study's ranks or errors have moved from a published study's."""
    from adacf.bench.regression import compare_accuracy

    print(compare_accuracy(Path(folder), Path(published)))


def speed(folder: str, *published: str) -> None:
    """Fail if a headline speed ratio is under half of the published one."""
    from adacf.bench.regression import compare_speed

    print(compare_speed(Path(folder), [*map(Path, published)]))


COMMANDS: dict[str, Callable[..., None]] = {
    command.__name__: command
    for command in (
        *(fetch, prepare, split, tune, fit, score, report),
        *(draw, compare, expect, accuracy, speed),
    )
}
