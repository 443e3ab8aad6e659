"""The report of a run in which jobs failed: what finished, and why the rest did not."""

import json
import os
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path
from typing import Any

from adacf.bench import _specs
from adacf.bench._committed import folder_for
from adacf.bench.jobs.supervise import described
from adacf.bench.progress import tell
from adacf.bench.records import FAILED, NOT_RUN, OK, Record, read_record
from adacf.bench.report._publish import publish_records
from adacf.bench.report.draw import draw
from adacf.bench.report.outputs import listing_file
from adacf.bench.study import Study

ERROR = "adacf: error: "


def write_partial_report(workflow: Any, study: Study) -> None:
    """Nothing goes to the work folder, so a rerun tries the failed jobs again.

    The last report stays if the run was only interrupted, or no method has a record.
    """
    dag, failed = workflow.dag, workflow.scheduler.failed
    pending = {str(path) for job in dag.jobs for path in job.output if _is_pending(dag, job)}
    whole = {path for path in study.records() if path not in pending and Path(path).exists()}
    causes = {str(job.output[0]): cause for job in failed if (cause := _cause(job.log))}
    jobs = (study.record(d, *job) for d in study.datasets for job in study.jobs(d))
    if not causes or whole.isdisjoint(jobs) or len(whole) == len(set(study.records())):
        return
    records = {path: read_record(path) for path in whole}
    summary, missing = json.loads(study.summary()), {}
    for dataset in study.datasets:
        if study.data_record(dataset) in whole:
            records = _unfinished(study, dataset, causes) | records
        else:
            reason = next(
                (c for path, c in causes.items() if f"/{dataset}/" in path[len(study.work) :]), None
            )
            missing[dataset] = {
                "label": study.label(dataset),
                "reason": reason or "the run ended first",
            }
    summary |= {"datasets": [d for d in study.datasets if d not in missing], "missing": missing}
    listing_file(study.own_work).unlink(missing_ok=True)
    finished = (path for path, record in records.items() if record.get("status", OK) == OK)
    study.results, note = folder_for(study.results, finished, study.config["replace"])
    tell(note)
    publish_records(summary, Path(study.results), {Path(p): r for p, r in records.items()})
    draw(Path(study.results))


def _is_pending(dag: Any, job: Any) -> bool:
    return dag.needrun(job) and not dag.finished(job)


def _cause(logs: Iterable[str]) -> str | None:
    """The job's own last word, without the local path, since reports are shared."""
    for log in logs:
        with suppress(OSError):
            for line in reversed(Path(log).read_text(errors="replace").splitlines()):
                if line.startswith(ERROR):
                    return line.removeprefix(ERROR).replace(os.getcwd() + os.sep, "")
    return None


def _unfinished(study: Study, dataset: str, causes: dict[str, str]) -> dict[str, Record]:
    records = {}
    for name, seed in study.jobs(dataset):
        steps = [study.step_file(step, dataset, name, seed) for step in ("searches", "fits")]
        spec, path = _specs.fit(study, dataset, name, seed), study.record(dataset, name, seed)
        own = next(filter(None, map(causes.get, [*steps, path])), None)
        reason = own or causes.get(spec["inputs"].get("split"), "another job failed")
        outcome = {"status": FAILED if own else NOT_RUN, "reason": reason}
        records[path] = described(spec) | {"label": study.entry(name).label} | outcome
    return records
