"""From a job's specification to its method and the settings to try."""

from importlib import import_module
from itertools import product
from pathlib import Path
from typing import Any

from adacf.bench.methods import module_of
from adacf.bench.methods._files import load_method
from adacf.bench.methods.base import Method
from adacf.bench.records import Record, read_record


def method_of(spec: Record) -> Method:
    if "method_file" in spec:
        return load_method(Path(spec["method_file"]))
    return module_of(spec["method"]).METHOD


def loaded_method(spec: Record) -> Method:
    """The method, with its libraries imported before any clock starts."""
    method = method_of(spec)
    for module in method.requires:
        import_module(module)
    return method


def fixed_parameters(spec: Record) -> dict[str, Any]:
    if "rank_from" not in spec["inputs"]:
        return dict(spec["parameters"])
    return spec["parameters"] | {"rank": max(read_record(spec["inputs"]["rank_from"])["rank"], 1)}


def candidates(spec: Record) -> list[dict[str, Any]]:
    """Every point of the grid; for a method that is not tuned, its one setting."""
    fixed, grid = fixed_parameters(spec), spec["grid"]
    return [fixed | dict(zip(grid, point, strict=True)) for point in product(*grid.values())]
