"""The commands that the workflow's rules call. Each imports only what it needs."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from functools import partial, wraps
from pathlib import Path

from adacf.bench.errors import Failure
from adacf.bench.records import ReportJob, read_json, read_record, write_json
from adacf.bench.stamps import write_stamp
from adacf.bench.usage import recording
from adacf.files import describe_fault

EXPECTED_FAULTS = Failure, ValueError, OSError, MemoryError
Run = Callable[..., None]
COMMANDS: dict[str, Run] = {}


def cause_of(fault: Exception) -> str:
    return fault.args[0] if isinstance(fault, Failure) else describe_fault(fault)


def _step(run: Run, notes_files: bool = True) -> Run:
    """A step of a study takes its job as JSON, and the path of its output, under work/STUDY."""

    @wraps(run)
    def stamped(spec: str, output: str, *more: str) -> None:
        notes, work = Path(output).with_suffix(".used"), Path(*Path(output).parts[:2])
        try:
            with recording(notes, work, notes_files) as recorder:
                run(spec, output, *more)
                write_stamp(output, spec, recorder.used())
        except EXPECTED_FAULTS as fault:
            with suppress(OSError):  # the disk may be full
                write_stamp(output, spec, {}, cause_of(fault))
            raise

    COMMANDS[run.__name__] = stamped
    return stamped


_step_on_named_files = partial(_step, notes_files=False)  # its job names all that it reads


@_step_on_named_files
def fetch(spec: str, output: str) -> None:
    """Find or download a data set's files."""
    from adacf.bench.data.fetch import fetch
    from adacf.bench.data.source import Source

    fetch(Source(**json.loads(spec)), output)


@_step_on_named_files
def prepare(spec: str, output: str) -> None:
    """Read and filter a data set."""
    from adacf.bench.data.prepare import prepare
    from adacf.bench.data.source import PrepareJob, Source

    job = PrepareJob(**json.loads(spec))
    prepare(Source(**read_json(job.source)), job.ratings, output)


@_step
def split(spec: str, output: str) -> None:
    """Split prepared ratings by a data set's own protocol, or else 90/5/5."""
    from adacf.bench.data.source import SplitJob
    from adacf.bench.data.splits import split

    split(SplitJob(**json.loads(spec)), output)


@_step
def tune(spec: str, output: str) -> None:
    """Search a method's settings on validation, within its budget."""
    from adacf.bench.jobs.job import Job
    from adacf.bench.jobs.tune import tune

    tune(Job(**json.loads(spec)), output)


@_step
def fit(spec: str, output: str) -> None:
    """Fit a method within its budget, and store its predictions or recommendations."""
    from adacf.bench.jobs.fit import fit
    from adacf.bench.jobs.job import Job

    fit(Job(**json.loads(spec)), output)


@_step
def score(spec: str, output: str) -> None:
    """Score what a fit stored."""
    from adacf.bench.jobs.job import ScoreJob
    from adacf.bench.jobs.score import score

    score(ScoreJob(**json.loads(spec)), output)


@_step_on_named_files
def report(spec: str, output: str, *records: str) -> None:
    """Publish and draw a study, and list the files that this wrote."""
    from adacf.bench.report.draw import draw
    from adacf.bench.report.publish import publish

    job = ReportJob(**json.loads(spec))
    publish(job.study, Path(job.folder), {Path(path): read_record(path) for path in records})
    written = draw(Path(job.folder), map(Path, job.declared))
    write_json(output, {"files": [*map(os.path.relpath, written)]})
