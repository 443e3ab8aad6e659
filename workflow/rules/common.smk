import shlex
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from adacf.bench.fingerprint import fingerprint
from adacf.bench.progress import announce
from adacf.bench.project import Failure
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


wildcard_constraints:
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    probe="theorem|kernels|reference",
    seed=r"\d+",


onstart:
    claim_folder(WORK)


onerror:
    from adacf.bench._partial_report import write_partial_report

    write_partial_report(workflow, study)
