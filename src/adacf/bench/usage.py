"""What a step uses, noted as it runs: the modules that it imports, and the files that it reads.

The notes go to a file at once, so those of a worker that is killed are not lost.
"""

import os
import platform
import re
import shutil
import sys
import sysconfig
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import cache
from importlib.util import source_from_cache
from itertools import filterfalse
from pathlib import Path
from typing import Any

from adacf.bench.fingerprint import MISSING, PACKAGE, file_hashes, release_hash, short_hash

# A hash for each file, for each installed release's package, and for the interpreter.
Used = dict[str, str]
INTERPRETER, RELEASE = "python:", "release:"
EDITED = "edited while it was in use"
CODE = ".py", ".so"
_INSTALLED = re.compile(r"(.*/(?:site|dist)-packages)/(?!adacf/)(\w+)")
# These differ among a cluster's nodes, or are the interpreter's.
_SYSTEM = (
    *("/proc/", "/sys/", "/dev/", "/etc/", "/run/", "/bin/", "/usr/bin/", "/usr/lib/"),
    *("/usr/share/", sysconfig.get_path("stdlib") + "/", sysconfig.get_path("scripts") + "/"),
)


def _is_of_the_system(path: str) -> bool:
    return path.startswith(_SYSTEM) and not (
        _INSTALLED.match(path) or path.startswith(str(PACKAGE))
    )


class Notes:
    """A file of paths, which several processes add to."""

    def __init__(self, path: Path) -> None:
        self.path = path.absolute()
        self._noted: set[str] = set()

    def add(self, paths: Iterable[str]) -> None:
        if new := {*filterfalse(_is_of_the_system, map(os.path.abspath, paths))} - self._noted:
            self._noted |= new
            with open(self.path, "ab") as file:
                file.write(b"".join(os.fsencode(path) + b"\0" for path in new))

    def read(self) -> list[str]:
        return os.fsdecode(self.path.read_bytes()).split("\0")


class Recorder:
    """`own_folder` holds what other steps made, which the workflow itself keeps track of."""

    def __init__(self, notes: Path, own_folder: Path, notes_files: bool) -> None:
        notes.parent.mkdir(parents=True, exist_ok=True)
        notes.write_bytes(b"")
        self.started = notes.stat().st_ctime_ns  # by the file system's own clock
        self.notes, self.notes_files = Notes(notes), notes_files
        self.ignored = f"{own_folder.absolute()}/", os.path.abspath(".snakemake") + "/"

    def used(self) -> Used:
        modules = (getattr(module, "__dict__", {}) for module in [*sys.modules.values()])
        paths = {file for module in modules if isinstance(file := module.get("__file__"), str)}
        paths = {*filterfalse(_is_of_the_system, paths), *self.notes.read()}
        keys = {key for path in paths if (key := self._key(path))}
        edited = {key for key in keys if os.path.isfile(key) and self._was_touched(key)}
        # Any other file that changed meanwhile is the job's own scratch.
        unknown = {key: EDITED for key in edited if key.endswith(CODE)}
        return _hashes([INTERPRETER, *sorted(keys - edited)]) | unknown

    def _key(self, path: str) -> str | None:
        if path.endswith(".pyc"):
            with suppress(ValueError):
                path = source_from_cache(path)
        installed = _INSTALLED.match(path)
        if installed and release_hash(*installed.groups()) != MISSING:
            return RELEASE + installed[0]
        if path.startswith(self.ignored) or not os.path.isfile(path):
            return None
        if not path.endswith(CODE) and (installed or not self.notes_files):
            return None
        # A copy of the working folder must look at its own files.
        return path.removeprefix(os.getcwd() + "/")

    def _was_touched(self, path: str) -> bool:
        return os.stat(path).st_ctime_ns > self.started


_recorders: list[Recorder] = []
_listeners: list[Notes] = []


@contextmanager
def recording(notes: Path, own_folder: Path, notes_files: bool = True) -> Iterator[Recorder]:
    """Of this process, and of those that it forks."""
    _recorders.append(recorder := Recorder(notes, own_folder, notes_files))
    _listen()
    _listeners.append(recorder.notes)
    try:
        yield recorder
    finally:
        _recorders.pop()
        _listeners.pop().path.unlink(missing_ok=True)


def notes_file() -> Path:
    return _listeners[-1].path


def note_in(file: Path) -> None:
    """For another interpreter that works for the step, from now until it ends."""
    _listen()
    _listeners.append(Notes(file))


def used_so_far() -> Used:
    return _recorders[-1].used()


def use_again(used: Used) -> None:
    """For a result that is taken over from an earlier run."""
    _listeners[-1].add(key.removeprefix(RELEASE) for key in used if key != INTERPRETER)


def has_changed(used: Used) -> bool:
    return _hashes(used) != used


def code_hash(used: Used) -> str:
    """Of the Python source alone, so that it is the same on every machine."""
    return short_hash(sorted(digest for key, digest in used.items() if key.endswith(".py")))


def _hashes(keys: Iterable[str]) -> Used:
    hashes, files = {}, []
    for key in keys:
        if key == INTERPRETER:  # with all that decides which file a module's name leads to
            places = sys.prefix, str(PACKAGE), os.environ.get("PYTHONPATH")
            hashes[key] = short_hash(platform.python_version(), *places)
        elif key.startswith(RELEASE):
            hashes[key] = release_hash(*os.path.split(key.removeprefix(RELEASE)))
        else:
            files.append(key)
    return hashes | file_hashes(files)


@cache
def _listen() -> None:
    """A hook cannot be removed, so there is one for all recordings."""

    def hear(event: str, arguments: tuple[Any, ...]) -> None:
        if event in _EVENTS and _listeners:
            with suppress(OSError, TypeError, ValueError):
                _listeners[-1].add(_EVENTS[event](*arguments))

    sys.addaudithook(hear)


def _opened(path: Any, _: str | None, flags: int) -> list[str]:
    return [os.fsdecode(path)] if flags & os.O_ACCMODE == os.O_RDONLY else []


def _named(command: Any, folder: Any = None) -> list[str]:
    """The program, and whatever on its command line may be a file, such as a script."""
    arguments = [*map(os.fsdecode, command if isinstance(command, list | tuple) else [command])]
    words = [word.strip("'\"") for argument in arguments for word in argument.split()]
    candidates = [*arguments, *words, shutil.which(words[0]) or ""] if words else []
    paths = (os.path.join(os.fsdecode(folder or ""), word) for word in candidates)
    return [*filter(os.path.isfile, paths)]


_EVENTS: dict[str, Any] = {
    "open": _opened,
    "import": lambda _, file, *__: [file] if file else [],  # a compiled module is not opened
    "ctypes.dlopen": _named,
    "os.system": _named,
    "os.posix_spawn": lambda _, command, __: _named(command),
    "subprocess.Popen": lambda _, command, folder, __: _named(command, folder),
}
