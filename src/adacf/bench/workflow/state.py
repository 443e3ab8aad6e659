"""Which steps of a study have an output that is up to date, by their stamps."""

import time
from pathlib import Path

from adacf.bench.jobs.job import Job
from adacf.bench.stamps import read_stamp
from adacf.bench.study.steps import Step, steps_on
from adacf.bench.study.study import Study
from adacf.files import write_text

NOW = Path(".snakemake", "adacf-now")


def due_steps(study: Study, dataset: str) -> dict[str, Step]:
    """By output. A step is due if it never ran as it now would, or one that it needs is due."""
    due: dict[str, Step] = {}
    for step in steps_on(study, dataset):
        needs = [*step.inputs, study.work.data_record(dataset)]
        if any(path in due for path in needs) or not _is_up_to_date(step):
            due[step.output] = step
    return due


def due_jobs(study: Study) -> list[tuple[str, str]]:
    """The data set and the name of each fit and diagnostic that is due."""
    return [
        (dataset, step.job.name)
        for dataset in study.datasets
        for step in due_steps(study, dataset).values()
        if step.command == "fit" and isinstance(step.job, Job)
    ]


def is_outdated(step: Step) -> bool:
    """Whether the output is there, but is not what the step would give now.

    If so, `NOW` is made newer than the output. As a rule's input, that has Snakemake rerun it.
    """
    if not NOW.exists():
        _renew()
    if not (output := Path(step.output)).exists() or _is_up_to_date(step):
        return False
    if NOW.stat().st_mtime_ns <= output.stat().st_mtime_ns:
        _renew()
    return True


def _renew() -> None:
    """Snakemake passes over a newer input whose content is the same."""
    write_text(NOW, str(time.time_ns()))


def _is_up_to_date(step: Step) -> bool:
    if not (Path(step.output).exists() and read_stamp(step.output).holds_for(step.spec)):
        return False
    # An input that is gone was being made anew when that failed.
    written, inputs = Path(step.output).stat().st_mtime_ns, map(Path, step.inputs)
    return all(path.exists() and path.stat().st_mtime_ns <= written for path in inputs)
