"""The names of earlier releases. Nothing in the package uses them; older programs do.

A module that moved opens under its old path, with the names of the modules that it became.
A function, class, argument or attribute that was renamed answers to its old name too.
"""

import inspect
import sys
from collections.abc import Callable
from functools import partial, wraps
from importlib import import_module
from importlib.abc import Loader, MetaPathFinder
from importlib.machinery import ModuleSpec
from operator import attrgetter
from types import ModuleType
from typing import Any

from adacf._released.names import MOVED, RENAMED


def _homes(old: str) -> list[ModuleType]:
    return [import_module(f"adacf.{home}") for home in MOVED.get(old, ())]


def _with_old_arguments(function: Callable, renamed: dict[str, str]) -> Callable:
    signature = inspect.signature(function)
    known = signature.parameters
    old_names = {new: old for old, new in renamed.items() if new in known and old not in known}
    if not old_names:
        return function

    @wraps(function)
    def wrapper(*arguments: Any, **keywords: Any) -> Any:
        for new, old in old_names.items():
            if old in keywords:
                keywords[new] = keywords.pop(old)
        return function(*arguments, **keywords)

    parameters = [p.replace(name=old_names.get(p.name, p.name)) for p in known.values()]
    vars(wrapper)["__signature__"] = signature.replace(parameters=parameters)
    return wrapper


def _restored(value: Any, renamed: dict[str, str]) -> Any:
    """A class is changed in place, so that the instances which the package makes follow."""
    if not renamed or not str(getattr(value, "__module__", "")).startswith("adacf"):
        return value
    if inspect.isfunction(value):
        return _with_old_arguments(value, renamed)
    if inspect.isclass(value):
        for name, member in list(vars(value).items()):
            if inspect.isfunction(function := getattr(member, "__func__", member)):
                wrapper = _with_old_arguments(function, renamed)
                setattr(value, name, wrapper if function is member else type(member)(wrapper))
        for old, new in renamed.items():
            if new in getattr(value, "__annotations__", ()):
                setattr(value, old, property(attrgetter(new)))
            elif new in vars(value) and not hasattr(value, old):
                setattr(value, old, vars(value)[new])
    return value


def _look_up(module: ModuleType, name: str) -> Any:
    old = module.__name__.removeprefix("adacf.")
    if name == "__all__" and isinstance(module, _MovedModule):
        return [name for name in dir(module) if name[0] != "_"]
    renamed = RENAMED.get(old, {})
    for home in [] if name.startswith("__") else [module, *_homes(old)]:
        for current in renamed.get(name), name:
            if current in vars(home):
                return _restored(vars(home)[current], renamed)
    raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")


class _MovedModule(ModuleType):
    __getattr__ = _look_up

    def __dir__(self) -> list[str]:
        old = self.__name__.removeprefix("adacf.")
        names = {name for home in _homes(old) for name in vars(home)}
        return [*names, *(name for name, new in RENAMED.get(old, {}).items() if new in names)]


class _Finder(MetaPathFinder, Loader):
    def find_spec(self, name: str, path: Any = None, target: Any = None) -> ModuleSpec | None:
        package, _, old = name.partition(".")
        if package != "adacf" or (old not in MOVED and old not in RENAMED):
            return None
        others = (finder for finder in sys.meta_path if finder is not self)
        spec = next(filter(None, (finder.find_spec(name, path) for finder in others)), None)
        if spec is None or spec.origin is None:  # a folder with only stale bytecode has no origin
            return ModuleSpec(name, self, is_package=any(m.startswith(f"{old}.") for m in MOVED))
        run = spec.loader.exec_module  # type: ignore[union-attr]
        vars(spec.loader)["exec_module"] = partial(self._extend, run, RENAMED.get(old, {}))
        return spec

    @staticmethod
    def _extend(run: Callable, renamed: dict[str, str], module: ModuleType) -> None:
        """For a module that is still there, but has lost or renamed some of its names."""
        run(module)
        for name, value in list(vars(module).items()):
            if getattr(value, "__module__", None) == module.__name__:
                setattr(module, name, _restored(value, renamed))
        vars(module)["__getattr__"] = partial(_look_up, module)

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        pass


sys.meta_path.insert(0, _Finder())
