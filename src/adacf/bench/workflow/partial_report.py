"""The report of a run in which jobs failed: what finished, and why the rest did not."""

import os
from pathlib import Path

from adacf.bench.jobs.job import Job
from adacf.bench.jobs.provenance import record_of
from adacf.bench.records import (
    DATA_FILE,
    FAILED,
    NOT_RUN,
    DataRecord,
    MissingData,
    Record,
    RunRecord,
    data_difference,
    disagreement,
    read_record,
)
from adacf.bench.registry import RATING, TASKS
from adacf.bench.report.committed import PARTIAL, finished, results_folder
from adacf.bench.report.draw import draw
from adacf.bench.report.publish import publish
from adacf.bench.stamps import read_stamp
from adacf.bench.study import steps
from adacf.bench.study.study import Study
from adacf.bench.workflow.progress import tell
from adacf.bench.workflow.state import due_steps

FROM_BEFORE = " (from before)"


def write_partial_report(study: Study, started: float) -> None:
    """Nothing goes to the work folder, so a rerun tries the failed jobs again.

    A job without a result keeps its last one. If that no longer compares with the others, the last
    report stays whole, and this one goes beside it. It also stays if the run was only interrupted.
    """
    folder = Path(results_folder(study.results, study.records(), study.config.replace)[0])
    before = _published(folder)
    records: dict[Path, Record] = {}
    missing: dict[str, MissingData] = {}
    any_failed = any_lost = False
    for dataset in study.datasets:
        due = due_steps(study, dataset)
        causes = {output: cause for output in due if (cause := _cause(output, started))}
        any_failed |= bool(causes)
        reason = next(iter(causes.values()), "the run ended first")
        own = {Path(p): read_record(p) for p in study.records(dataset) if p not in due}
        if own:
            for name, seed in study.jobs(dataset):
                if (output := study.work.record(dataset, name, seed)) in due:
                    own[Path(output)] = _unfinished(study, dataset, name, seed, causes)
        for path in map(Path, filter(due.__contains__, study.records(dataset))):
            if (last := folder.joinpath("records", *path.parts[-2:])) in before:
                why = getattr(own.get(path), "reason", reason)
                if _compares(before, last, own):
                    own.pop(path, None)
                    own[last] = _from_before(before[last], why)
                else:
                    any_lost = True
        if own:
            records |= own
        else:
            missing[dataset] = MissingData(label=study.label(dataset), reason=reason)
    runs = (record for record in records.values() if isinstance(record, RunRecord))
    if not (
        any_failed and any(r.kind in TASKS and r.status not in (FAILED, NOT_RUN) for r in runs)
    ):
        return
    if any_lost:
        tell(f"{folder} keeps its results from before, and this run's go to {folder}{PARTIAL}")
        folder = Path(f"{folder}{PARTIAL}")
    datasets = [dataset for dataset in study.datasets if dataset not in missing]
    summary = study.summary().model_copy(update={"datasets": datasets, "missing": missing})
    study.own_work.listing.unlink(missing_ok=True)
    publish(summary, folder, records)
    draw(folder)


def _published(folder: Path) -> dict[Path, Record]:
    """Those that finished."""
    records = {path: read_record(path) for path in folder.glob("records/*/*.json")}
    return {path: records[path] for path in finished(records)}


def _compares(before: dict[Path, Record], last: Path, current: dict[Path, Record]) -> bool:
    """Whether an earlier record may stand among a data set's current ones."""
    record, then = before[last], before.get(last.with_name(DATA_FILE))
    now = next((r for r in current.values() if isinstance(r, DataRecord)), then)
    if not (isinstance(then, DataRecord) and isinstance(now, DataRecord)):
        return False
    others = [
        r for path, r in current.items() if isinstance(r, RunRecord) and path.name != last.name
    ]
    runs = [*others, record] if isinstance(record, RunRecord) else others
    is_rated = record.kind == RATING.kind
    return not (data_difference(then, now, is_rated) or disagreement(now, runs))


def _from_before(record: Record, reason: str) -> Record:
    if not isinstance(record, RunRecord):
        return record
    label = record.label.removesuffix(FROM_BEFORE) + FROM_BEFORE
    return record.with_fields({"outdated": reason, "label": label})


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
