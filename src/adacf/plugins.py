"""Finding objects that are one file each: in a package's folder, or anywhere as a user's file."""

import hashlib
import os
import sys
import traceback
from collections.abc import Iterable
from contextlib import chdir
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib import import_module
from importlib.util import module_from_spec, spec_from_file_location
from pathlib import Path
from pkgutil import iter_modules
from types import ModuleType
from typing import Any


class LoadError(ValueError):
    """A user's file raised an error. `trace` has its own frames."""

    def __init__(self, path: Path, fault: BaseException) -> None:
        self.trace = own_traceback(fault)
        super().__init__(f"{path} could not be loaded: {type(fault).__name__}: {fault}")


def unknown(what: str, name: str, known: Iterable[str]) -> ValueError:
    choices = sorted(known)
    close = get_close_matches(str(name), choices, n=1)
    advice = (
        f"did you mean {close[0]!r}?" if close else f"choose from: {', '.join(choices) or 'none'}"
    )
    return ValueError(f"unknown {what} {name!r}; {advice}")


def own_traceback(fault: BaseException) -> str:
    """From the first frame that is not the loader's."""
    frames = fault.__traceback__
    while frames and frames.tb_frame.f_code.co_filename.startswith((__file__, "<frozen")):
        frames = frames.tb_next
    return "".join(traceback.format_exception(type(fault), fault, frames))


@cache
def run_file(path: Path) -> ModuleType:
    """With its folder on the path, so that it can import its neighbours."""
    name = f"adacf_file_{hashlib.sha256(os.fsencode(path)).hexdigest()[:12]}"
    spec = spec_from_file_location(name, path)
    if spec is None or spec.loader is None or not path.is_file():
        raise ValueError(f"the file {path} is {'not a .py file' if path.exists() else 'missing'}")
    sys.path.append(str(path.parent))
    sys.modules[name] = module = module_from_spec(spec)
    try:
        with chdir(os.getcwd()):  # which comes back, wherever the file goes
            spec.loader.exec_module(module)
    except (Exception, SystemExit) as fault:
        raise LoadError(path, fault) from None
    return module


@dataclass(frozen=True)
class Registry:
    """The file `hit_rate.py` is the metric `hit_rate`, and defines `METRIC = Metric(...)`."""

    package: str  # which defines the class
    kind: str  # the class's name
    separator: str  # of the words in a name

    def names(self) -> list[str]:
        """Without importing anything, so that `adacf --help` stays instant."""
        folder = Path(__file__).parents[1].joinpath(*self.package.split("."))
        files = (file.name for file in iter_modules([str(folder)]) if file.name[0] != "_")
        return [name.replace("_", self.separator) for name in files]

    def name_of(self, given: str | os.PathLike) -> str:
        return Path(given).stem.replace("-", "_").replace("_", self.separator)

    def source(self, given: str | os.PathLike) -> str | Path:
        """A module of the package, or a user's file."""
        if str(given).endswith(".py"):
            return Path(given).expanduser().resolve()
        if not isinstance(given, str) or self.name_of(given) not in self.names():
            raise unknown(self.kind.lower(), str(given), self.names())
        return f"{self.package}.{given.replace('-', '_')}"

    def find(self, given: Any) -> Any:
        """From a name, a file's path, or the object itself."""
        kind, variable = getattr(import_module(self.package), self.kind), self.kind.upper()
        if isinstance(given, kind):
            return given
        source = self.source(given)
        module = run_file(source) if isinstance(source, Path) else import_module(source)
        if not isinstance(found := getattr(module, variable, None), kind):
            raise ValueError(f"{source} must define {variable} = {self.kind}(...)")
        return found


METRICS = Registry("adacf.evaluation.metrics", "Metric", "_")
SPLITTERS = Registry("adacf.evaluation.splitters", "Splitter", "-")
TESTS = Registry("adacf.evaluation.significance", "Test", "-")
