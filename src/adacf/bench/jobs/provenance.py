"""What a record says of where and when its job ran."""

import hashlib
import os
import platform
from contextlib import suppress
from datetime import UTC, datetime
from pathlib import Path

import psutil

import adacf
from adacf.bench.jobs.job import Job
from adacf.bench.records import Fields, Machine, RunRecord, Setup, read_data
from adacf.files import file_hash


def record_of(job: Job, outcome: Fields) -> RunRecord:
    fields = job.model_dump(include=set(Setup.model_fields), exclude_unset=True)
    fields |= {"machine": this_machine(), "date": datetime.now(UTC).date().isoformat()}
    fields |= {"fixed": job.parameters, "data_sha256": read_data(job.inputs.data).sha256}
    if os.path.isfile(job.inputs.split):  # it is not, if the run ended early
        fields["split_sha256"] = file_hash(job.inputs.split)
    return RunRecord.model_validate(fields | outcome)


def this_machine() -> Machine:
    cpu = platform.processor() or platform.machine()
    with suppress(OSError, StopIteration), open("/proc/cpuinfo") as info:
        cpu = next(line for line in info if line.startswith("model name")).split(":")[1].strip()
    identity = platform.node()
    with suppress(OSError):
        identity += Path("/etc/machine-id").read_text()
    return Machine(
        host=hashlib.sha256(identity.encode()).hexdigest()[:8],  # records are shared: no name
        cpu=cpu,
        cores=os.cpu_count(),
        memory_gb=round(psutil.virtual_memory().total / 1e9),
        system=f"{platform.system()} {platform.machine()}",
        python=platform.python_version(),
        adacf=adacf.__version__,
    )


def worker_provenance() -> Fields:
    """What only the process that ran the method knows.

    The environment can hold BLAS to older kernels than the core's, which would flatter us.
    """
    from threadpoolctl import threadpool_info

    import adacf._core as core

    kernels = {library.get("architecture") or "" for library in threadpool_info()} - {""}
    return {"simd": core.simd(), "blas": ", ".join(sorted(kernels))}
