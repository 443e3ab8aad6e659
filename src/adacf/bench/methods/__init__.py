"""Finding methods. The file `fast_svt.py` is the method `fast-svt`, and defines `METHOD`."""

import re
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType

from adacf.bench.errors import Failure
from adacf.bench.methods.base import Method
from adacf.bench.names import unique_slug
from adacf.bench.registry import TASKS
from adacf.plugins import LoadError, run_file


@cache
def _modules() -> dict[str, str]:
    """A file in this folder counts as one in a task's does."""
    packages = [__name__, *(task.module("methods") for task in TASKS.values())]
    return {
        file.name.replace("_", "-"): f"{package}.{file.name}"
        for package in packages
        for file in iter_modules(import_module(package).__path__)
        if file.name not in ("base", "program") and file.name[0] != "_"
    }


def method_names() -> list[str]:
    return sorted(_modules())


def module_of(name: str) -> ModuleType:
    return import_module(_modules()[name])


def name_of(path: Path) -> str:
    """As for the package's own files: `item_mean.py` is the method `item-mean`."""
    if re.fullmatch("[A-Za-z0-9][A-Za-z0-9_-]*", path.stem):
        return path.stem.replace("_", "-")
    return unique_slug(path.stem, path.stem)


def load_method(path: Path) -> Method:
    try:
        method = getattr(run_file(path), "METHOD", None)
    except LoadError as fault:
        advice = ""
        if "ModuleNotFoundError" in str(fault):
            advice = "; import it inside run, and name it in `requires` or `requirements`"
        raise Failure(f"{fault}{advice}", fault.trace) from None
    if not isinstance(method, Method):
        raise ValueError(f"{path} must define METHOD = Method(...), as docs/benchmark.md shows")
    return method
