import json
import shlex
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from adacf.bench import _specs as specs
from adacf.bench.fingerprint import fingerprint
from adacf.bench.progress import announce
from adacf.bench.project import Failure
from adacf.bench.records import by_user_file
from adacf.bench.scheduling import claim_folder, reserved_cores
from adacf.bench.study import Study

min_version("9.1.4")

try:
    study = Study(config)
    sources = {dataset: study.source_spec(dataset) for dataset in study.datasets}
except (ValueError, OSError, Failure) as mistake:
    announce(mistake)
    raise WorkflowError("\n".join(map(str, mistake.args))) from None
announce(study)

WORK = study.work
# With exec, a job is the child of Snakemake itself, and can tell when that is gone.
BENCH = f"exec {shlex.quote(sys.executable)} -m adacf.bench --job-of $PPID"


def prepared(wildcards):
    """Steps depend on the data's hash, which is in their parameters, and not on when it was read.

    As `prepare` is a checkpoint, Snakemake asks again what is due once that hash is known.
    """
    return [ancient(path) for path in checkpoints.prepare.get(dataset=wildcards.dataset).output]


def spec_of(step):
    return lambda w: json.dumps(step(study, w.dataset, w.method, int(w.seed)))


def inputs_of(step):
    def other_inputs(w):
        inputs = step(study, w.dataset, w.method, int(w.seed))["inputs"]
        return [path for name, path in inputs.items() if name not in ("ratings", "data")]

    return other_inputs


wildcard_constraints:
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    diagnostic="theorem|kernels|reference",
    protocol="split|holdout",
    seed=r"\d+",


onstart:
    claim_folder(WORK)


onerror:
    from adacf.bench._partial_report import write_partial_report

    write_partial_report(workflow, study)
