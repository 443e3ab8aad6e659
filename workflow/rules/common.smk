import shlex
import sys

from snakemake.exceptions import WorkflowError
from snakemake.utils import min_version

from adacf.bench.fingerprint import fingerprint
from adacf.bench.scheduling import claim_folder, reserved_cores
from adacf.bench.study import Study

min_version("9.1.4")

try:
    study = Study(config)
    sources = {dataset: study.source_spec(dataset) for dataset in study.datasets}
except ValueError as mistake:
    raise WorkflowError(str(mistake)) from None

WORK = study.work
BENCH = f"{shlex.quote(sys.executable)} -m adacf.bench"


wildcard_constraints:
    dataset=r"[\w-]+",
    method=r"[\w-]+",
    probe="theorem|kernels",
    seed=r"\d+",


onstart:
    claim_folder(WORK)
