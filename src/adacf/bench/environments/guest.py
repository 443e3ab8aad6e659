"""The worker in a method's own environment: INCOMING OUTGOING FOLDER METHOD_FILE NOTES

adacf is not installed there, so the few modules that a method's file needs load from their source.
"""

import ast
import ctypes
import os
import signal
import sys
import traceback
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from importlib import import_module
from importlib.util import find_spec, module_from_spec, spec_from_file_location
from pathlib import Path
from types import ModuleType
from typing import Any

PACKAGE = Path(__file__).parents[2]
_SET_DEATH_SIGNAL = 1  # an option of Linux's prctl


class _Anything(ModuleType):
    """Stands in for Optuna. The search is the harness's, so `space` does not matter here."""

    def __getattr__(self, name: str) -> "_Anything":
        if name.startswith("__"):
            raise AttributeError(name)
        return self

    def __call__(self, *_: Any, **__: Any) -> None:
        return None


def _prepare_imports() -> None:
    """The packages' own files import what this environment may lack, and so are passed over."""
    sys.path.remove(str(Path(__file__).parent))
    for name in "adacf", "adacf.bench", "adacf.bench.methods":
        sys.modules[name] = package = ModuleType(name)
        package.__path__ = [str(PACKAGE.parent.joinpath(*name.split(".")))]
    if find_spec("optuna") is None:
        sys.modules["optuna"] = sys.modules["optuna.distributions"] = _Anything("optuna")


def _imports_in(file: Path) -> Iterator[str]:
    """Also those inside its functions, and every name that may be a module."""
    for node in ast.walk(ast.parse(file.read_bytes())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def _loaded_run(file: Path) -> Any:
    """With its libraries imported, before any clock starts."""
    if not file.is_relative_to(PACKAGE):
        sys.path.append(str(file.parent))
    spec = spec_from_file_location("adacf_method", file)
    assert spec is not None
    assert spec.loader is not None
    sys.modules[spec.name] = loaded = module_from_spec(spec)
    spec.loader.exec_module(loaded)
    method = loaded.METHOD
    for module in method.requires:
        import_module(module)
    for module in _imports_in(file):
        with suppress(ImportError):  # if it matters, the run will say so
            import_module(module)
    return method.run


def _simplified(value: Any) -> Any:
    """A tensor or a library's table becomes an array, and anything else its text."""
    import numpy as np

    value = value.detach().cpu() if hasattr(value, "detach") else value
    return np.asarray(value) if hasattr(value, "__array__") else str(value)


def main(incoming: str, outgoing: str, folder: str, file: str, notes: str) -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_SET_DEATH_SIGNAL, signal.SIGKILL)
    _prepare_imports()
    from adacf.bench.environments.channel import FAULT, RESULT, Channel
    from adacf.bench.usage import note_in

    note_in(Path(notes))
    ends = os.fdopen(int(incoming), "rb"), os.fdopen(int(outgoing), "wb")
    channel = Channel(*ends, folder, _simplified)
    try:
        run = _loaded_run(Path(file))
        channel.send(RESULT, lambda task: partial(run, task))
        channel.result()
    except BaseException as fault:
        with suppress(OSError):  # the harness may be gone
            channel.send(FAULT, type(fault).__name__, str(fault), traceback.format_exc())


if __name__ == "__main__":
    main(*sys.argv[1:])
