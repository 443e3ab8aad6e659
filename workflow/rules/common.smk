import shlex
import sys
import time
from pathlib import Path

from snakemake.exceptions import WorkflowError
from snakemake.logging import logger
from snakemake.utils import min_version

from adacf.bench.config.files import read_layers
from adacf.bench.errors import Failure
from adacf.bench.records import by_user_file
from adacf.bench.registry import DIAGNOSTICS, EXACT_VALUES
from adacf.bench.report.committed import results_folder
from adacf.bench.study import steps
from adacf.bench.study.plan import FIRST, Plan
from adacf.bench.study.study import Study
from adacf.bench.workflow.partial_report import write_partial_report
from adacf.bench.workflow.progress import announce, tell
from adacf.bench.workflow.scheduling import cancel_timers_at_exit, claim_folder
from adacf.bench.workflow.slurm import RunName, end_jobs_with_run
from adacf.bench.workflow.state import NOW, due_jobs, is_outdated

min_version("9.27")


def given_cores():
    """A run on a cluster has no such limit."""
    try:
        return workflow.cores
    except WorkflowError:
        return None


try:
    layers = [*read_layers(workflow.overwrite_configfiles), workflow.config_settings.config]
    study = Study(config, given_cores(), layers)
    fetches = {dataset: steps.fetch(study, dataset) for dataset in study.datasets}
except (ValueError, OSError, Failure) as mistake:
    announce(mistake)
    raise WorkflowError("\n".join(map(str, mistake.args))) from None
RESULTS, moved_note = results_folder(study.results, study.records(), study.config.replace)
announce(study, RESULTS)
plan, work, slurm_run = Plan(study), study.work, RunName()
logger.addFilter(slurm_run)
cancel_timers_at_exit()

STARTED = time.time()
LOGS = f"{work.path}/logs"
# Jobs run in Snakemake's own Python. This file lists what that needs.
ENVIRONMENT = f"{workflow.basedir}/environment.yml"
# With exec, a job is the child of Snakemake itself, and can tell when that is gone.
BENCH = f"exec {shlex.quote(sys.executable)} -m adacf.bench --job-of $PPID"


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
    """An exclusive job on this machine reserves every core, so that nothing runs beside it."""
    if study.cores and study.is_exclusive(wildcards.dataset, job_name(wildcards)):
        return study.cores
    return study.entries[wildcards.method].threads if wildcards.get("method") else 1


def job_memory(wildcards):
    """A job that is expected to need more than there is still runs, alone."""
    return plan.memory_mb(wildcards.dataset, job_name(wildcards))


def cluster_minutes(wildcards, attempt):
    return plan.cluster_minutes(wildcards.dataset, job_name(wildcards), attempt)


def cluster_memory(wildcards, attempt):
    return plan.cluster_memory_mb(wildcards.dataset, job_name(wildcards), attempt)


def whole_node(wildcards):
    return "'--exclusive'" if study.is_exclusive(wildcards.dataset, job_name(wildcards)) else None


def on_job(step):
    return lambda w: step(study, w.dataset, w.method, int(w.seed))


tune_step, fit_step, score_step = map(on_job, [steps.tune, steps.fit, steps.score])


def diagnostic_step(wildcards):
    return steps.diagnostic(study, wildcards.dataset, wildcards.diagnostic)


def fetch_step(wildcards):
    return fetches[wildcards.dataset]


def prepare_step(wildcards):
    return steps.prepare(study, wildcards.dataset)


def split_step(wildcards):
    return steps.split(study, wildcards.dataset, wildcards.protocol, int(wildcards.seed))


def tables_step(_):
    return steps.report(study, RESULTS, str(LISTING), DECLARED)


def preview_step(wildcards):
    folder = PREVIEW.format(dataset=wildcards.dataset)
    return steps.report(study, folder, f"{folder}/drawn.json", [], wildcards.dataset)


def spec_of(step_for):
    return lambda wildcards: step_for(wildcards).spec


def inputs_of(step_for):
    """With one that is new if anything that the step used has changed since."""

    def inputs(wildcards):
        step = step_for(wildcards)
        return [*step.inputs, str(NOW) if is_outdated(step) else ancient(str(NOW))]

    return inputs


wildcard_constraints:
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    diagnostic="|".join([*DIAGNOSTICS, EXACT_VALUES]),
    protocol="split|holdout|rated",
    seed=r"\d+",


resource_scopes:
    local_mb="local",  # so that it does not limit a cluster's jobs


onstart:
    claim_folder(work.path)
    if slurm_run.value:
        end_jobs_with_run(slurm_run.value, Path(work.path, "slurm-run.txt"))
    tell(moved_note)
    tell(plan.text(due_jobs(study)))


onerror:
    write_partial_report(study, STARTED)
