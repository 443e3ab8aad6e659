import json
import shlex
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from adacf.bench import _specs as specs
from adacf.bench._committed import folder_for
from adacf.bench._plan import FIRST, Plan
from adacf.bench._slurm import end_jobs_with_run
from adacf.bench.fingerprint import fingerprint
from adacf.bench.progress import announce, tell
from adacf.bench.project import Failure
from adacf.bench.records import by_user_file
from adacf.bench.scheduling import claim_folder, is_local, limit_memory, reserved_cores, stop_polling
from adacf.bench.study import Study

min_version("9.27")

try:
    study = Study(config)
    sources = {dataset: study.source_spec(dataset) for dataset in study.datasets}
except (ValueError, OSError, Failure) as mistake:
    announce(mistake)
    raise WorkflowError("\n".join(map(str, mistake.args))) from None
announce(study)
study.local_cores = lambda: workflow.resource_settings.cores if is_local(workflow) else None
study.results, moved_note = folder_for(study.results, study.records(), study.config["replace"])
plan, local_mb = Plan(study), limit_memory(workflow)

WORK = study.work
USES_CONDA = "CONDA" in str(workflow.deployment_settings.deployment_method)
PYTHON = "python" if USES_CONDA else sys.executable
# With exec, a job is the child of Snakemake itself, and can tell when that is gone.
BENCH = f"exec {shlex.quote(PYTHON)} -m adacf.bench --job-of $PPID"


def environment(wildcards):
    """The one that environment.yml builds. Snakemake calls conda for it even without --sdm conda."""
    return "adacf" if USES_CONDA else None


def prepared(wildcards):
    """Steps depend on the data's hash, which is in their parameters, and not on when it was read.

    As `prepare` is a checkpoint, Snakemake asks again what is due once that hash is known.
    """
    return ancient(checkpoints.prepare.get(dataset=wildcards.dataset).output.ratings)


def job_name(wildcards):
    return wildcards.get("method") or wildcards.get("diagnostic")


def job_priority(wildcards):
    return plan.priority(wildcards.dataset, job_name(wildcards))


def job_threads(wildcards):
    threads = study.entry(wildcards.method).threads if wildcards.get("method") else 1
    return reserved_cores(workflow, study, wildcards.dataset, threads)


def job_memory(wildcards):
    """A job that is expected to need more than there is still runs, alone."""
    needed = plan.memory_mb(wildcards.dataset, job_name(wildcards))
    return min(needed, local_mb) if is_local(workflow) else 0


def spec_of(step):
    return lambda w: json.dumps(step(study, w.dataset, w.method, int(w.seed)))


def inputs_of(step):
    def other_inputs(w):
        inputs = step(study, w.dataset, w.method, int(w.seed))["inputs"]
        return [path for name, path in inputs.items() if name not in ("ratings", "data")]

    return other_inputs


def summary(**changes):
    return json.dumps(json.loads(study.summary()) | changes)


def records_of(wildcards):
    return [path for path in study.records() if Path(path).parent.name == wildcards.dataset]


wildcard_constraints:
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    diagnostic="theorem|kernels|curve|serving|pca|reference",
    protocol="split|holdout",
    seed=r"\d+",


onstart:
    claim_folder(WORK)
    stop_polling(workflow)
    end_jobs_with_run(workflow, Path(WORK, "slurm-run.txt"))
    tell(moved_note)
    due = [job.wildcards for job in workflow.dag.needrun_jobs() if job.name in ("fit", "diagnostic")]
    tell(plan.text([(w.dataset, job_name(w)) for w in due]))


onerror:
    from adacf.bench._partial_report import write_partial_report

    write_partial_report(workflow, study)
