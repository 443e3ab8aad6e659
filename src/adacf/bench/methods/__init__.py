"""Finding methods. The file `fast_svt.py` is the method `fast-svt`, and defines `METHOD`."""

from functools import cache
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType

from adacf.bench.tasks import TASKS


@cache
def _modules() -> dict[str, str]:
    """A file in this folder counts as one in a task's does."""
    packages = [__name__, *(task.module("methods") for task in TASKS.values())]
    return {
        file.name.replace("_", "-"): f"{package}.{file.name}"
        for package in packages
        for file in iter_modules(import_module(package).__path__)
        if file.name != "base" and file.name[0] != "_"
    }


def method_names() -> list[str]:
    return sorted(_modules())


def module_of(name: str) -> ModuleType:
    return import_module(_modules()[name])
