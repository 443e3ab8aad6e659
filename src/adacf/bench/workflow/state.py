"""Which steps of a study have an output that is up to date, by their stamps."""

from pathlib import Path

from adacf.bench.jobs.job import Job
from adacf.bench.stamps import read_stamp
from adacf.bench.study.steps import Step, steps_on
from adacf.bench.study.study import Study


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


def _is_up_to_date(step: Step) -> bool:
    if not (Path(step.output).exists() and read_stamp(step.output).succeeded_with(step.spec)):
        return False
    written = Path(step.output).stat().st_mtime_ns
    return all(Path(path).stat().st_mtime_ns <= written for path in step.inputs)
