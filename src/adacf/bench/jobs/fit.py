"""The fit step: one run of a method, or of a diagnostic, within its budget."""

from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from adacf.bench.environments.install import installed
from adacf.bench.jobs.job import Job
from adacf.bench.jobs.provenance import record_of, worker_provenance
from adacf.bench.jobs.supervise import in_worker, run_unless_skipped, with_absolute_inputs
from adacf.bench.records import OK, Fields, Parameters, read_json, write_json
from adacf.bench.registry import RANKING, TASKS, job_module
from adacf.bench.usage import code_hash, used_so_far
from adacf.files import PathLike


def fit(job: Job, output: PathLike) -> None:
    """Write the record, and beside it, as an .npz, the predictions or recommendations."""
    job, arrays = with_absolute_inputs(job), Path(output).absolute().with_suffix(".npz")
    fields: Fields = read_json(job.inputs.search) if job.inputs.search else {"status": OK}
    if fields["status"] == OK:
        work = partial(_run, job, fields.pop("chosen", {}), arrays)
        outcome = run_unless_skipped(job, partial(in_worker, job, work), "span")
        if seconds := fields.get("search_cpu_s", 0) + outcome.get("search_cpu_s", 0):
            if job.kind == RANKING.kind:  # any other fit only repeats the best trial
                seconds += outcome.get("cpu_s", 0)
            outcome["search_cpu_s"] = round(seconds, 5)
        fields |= outcome
    if fields["status"] != OK and job.kind in TASKS:
        _write_arrays(arrays, {})
    write_json(output, record_of(job, fields | {"code": code_hash(used_so_far())}))


def _run(job: Job, chosen: Parameters, arrays: Path) -> Fields:
    module = import_module(job_module(job.kind))
    if job.kind in TASKS:
        fields, outputs = module.fit(job, chosen)
        _write_arrays(arrays, outputs)
    else:
        fields = module.run(job)
    if job.has_own_environment:
        fields["versions"] = installed(job.requirements, job.python).versions
    return fields | worker_provenance()


def _write_arrays(path: Path, arrays: dict[str, Any]) -> None:
    from adacf.arrays import write_arrays

    write_arrays(path, arrays)
