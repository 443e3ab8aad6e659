"""One file a method. The file `fast_svt.py` is the method `fast-svt`, and defines `METHOD`."""

import pkgutil
from functools import cache
from importlib import import_module
from types import ModuleType


@cache
def method_names() -> list[str]:
    files = (module.name for module in pkgutil.iter_modules(__path__))
    return [name.replace("_", "-") for name in files if name != "base" and name[0] != "_"]


def module_of(name: str) -> ModuleType:
    return import_module(f"{__name__}.{name.replace('-', '_')}")
