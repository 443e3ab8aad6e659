"""From a job to its method and the settings to try."""

from dataclasses import replace
from importlib import import_module
from itertools import product
from pathlib import Path

from adacf.bench.environments.host import hosted
from adacf.bench.environments.install import installed
from adacf.bench.jobs.job import Job
from adacf.bench.methods import load_method, module_of
from adacf.bench.methods.base import Method
from adacf.bench.records import Parameters, read_run


def method_of(job: Job) -> Method:
    return load_method(Path(job.method_file)) if job.method_file else module_of(job.method).METHOD


def loaded_method(job: Job) -> Method:
    """The method, with its libraries imported before any clock starts."""
    method = method_of(job)
    if job.has_own_environment:
        file = job.method_file or str(module_of(job.method).__file__)
        python = installed(job.requirements, job.python).python
        return replace(method, run=hosted(method, file, python))
    for module in method.requires:
        import_module(module)
    return method


def fixed_parameters(job: Job) -> Parameters:
    if not job.inputs.rank_from:
        return dict(job.parameters)
    return job.parameters | {"rank": read_run(job.inputs.rank_from).rank or 1}


def candidates(job: Job) -> list[Parameters]:
    """Every point of the grid; for a method that is not tuned, its one setting."""
    fixed, points = fixed_parameters(job), product(*job.grid.values())
    return [fixed | dict(zip(job.grid, point, strict=True)) for point in points]
