"""The report of a run in which jobs failed: what finished, and why the rest did not."""

import os
from pathlib import Path

from adacf.bench.jobs.job import Job
from adacf.bench.jobs.provenance import record_of
from adacf.bench.records import FAILED, NOT_RUN, MissingData, Record, RunRecord, read_record
from adacf.bench.report.committed import finished, results_folder
from adacf.bench.report.draw import draw
from adacf.bench.report.publish import publish
from adacf.bench.stamps import read_stamp
from adacf.bench.study import steps
from adacf.bench.study.study import Study
from adacf.bench.workflow.progress import tell
from adacf.bench.workflow.state import due_steps


def write_partial_report(study: Study, started: float) -> None:
    """Nothing goes to the work folder, so a rerun tries the failed jobs again.

    The last report stays if the run was only interrupted, or no method has a record.
    """
    records: dict[Path, Record] = {}
    missing: dict[str, MissingData] = {}
    any_failed = any_scored = False
    for dataset in study.datasets:
        due = due_steps(study, dataset)
        causes = {output: cause for output in due if (cause := _cause(output, started))}
        any_failed |= bool(causes)
        if study.work.data_record(dataset) in due:
            reason = next(iter(causes.values()), "the run ended first")
            missing[dataset] = MissingData(label=study.label(dataset), reason=reason)
            continue
        records |= {Path(p): read_record(p) for p in study.records(dataset) if p not in due}
        for name, seed in study.jobs(dataset):
            if (path := study.work.record(dataset, name, seed)) in due:
                records[Path(path)] = _unfinished(study, dataset, name, seed, causes)
            else:
                any_scored = True
    if not (any_failed and any_scored):
        return
    datasets = [dataset for dataset in study.datasets if dataset not in missing]
    summary = study.summary().model_copy(update={"datasets": datasets, "missing": missing})
    study.own_work.listing.unlink(missing_ok=True)
    folder, note = results_folder(study.results, finished(records), study.config.replace)
    tell(note)
    publish(summary, Path(folder), records)
    draw(Path(folder))


def _cause(output: str, started: float) -> str | None:
    """Why the step failed in this run, without the local path, since reports are shared."""
    stamp = read_stamp(output)
    if stamp.error is None or stamp.time < started:
        return None
    return stamp.error.replace(os.getcwd() + os.sep, "")


def _unfinished(
    study: Study, dataset: str, name: str, seed: int, causes: dict[str, str]
) -> RunRecord:
    job, work = steps.fit(study, dataset, name, seed).job, study.work
    assert isinstance(job, Job)
    outputs = (path(dataset, name, seed) for path in (work.search, work.fit, work.record))
    own = next((causes[output] for output in outputs if output in causes), None)
    reason = own or causes.get(job.inputs.split, "another job failed")
    outcome = {"status": FAILED if own else NOT_RUN, "reason": reason}
    return record_of(job, outcome | {"label": study.entries[name].label})
