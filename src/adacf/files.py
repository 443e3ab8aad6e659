"""Files: writing them whole or not at all, finding a folder's, and naming their faults."""

import fcntl
import hashlib
import os
import re
import stat
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

PathLike = str | os.PathLike[str]
_NOT_DATA = re.compile(r"[._]|readme|licen[cs]e", re.IGNORECASE)


@contextmanager
def atomic_writer(path: PathLike) -> Iterator[BinaryIO]:
    """Open a file that takes the place of `path` only if the block ends without an error."""
    target = Path(path).resolve()
    if target.is_dir():
        raise IsADirectoryError(f"cannot write {path}: it is a folder")
    if Path(path).exists() and not Path(path).is_file():  # a pipe or device must stay one
        with open(path, "wb") as file:
            yield file
        return
    target.parent.mkdir(parents=True, exist_ok=True)
    name = hashlib.sha256(os.fsencode(target.name)).hexdigest()[:32]
    partial = target.with_name(f".{name}.partial")
    try:
        with _claimed(partial, target) as file:
            try:
                yield file
                file.flush()
                os.fsync(file.fileno())
                partial.replace(target)
            except BaseException:
                with suppress(OSError):
                    partial.unlink()
                raise
    except OSError as fault:
        if fault.errno and fault.filename in (None, str(partial)):
            fault.filename, fault.filename2 = os.fspath(path), None
        raise


@contextmanager
def _claimed(partial: Path, target: Path) -> Iterator[BinaryIO]:
    """A new file, locked, with the target's permissions from the start.

    If one is there, its writer is waited for. What is then still there was left by a killed one.
    """
    before = target.stat() if target.exists() else None
    flags, mode = os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o666 if before is None else 0o600
    while True:
        try:
            descriptor = os.open(partial, flags, mode)
        except FileExistsError:
            with (
                suppress(FileNotFoundError),
                nullcontext() if partial.is_symlink() else locked(partial),
            ):
                partial.unlink()
            continue
        with open(descriptor, "wb") as file:
            if not _lock(file, partial):
                continue
            if before is not None:
                with suppress(OSError):  # only the owner's own groups, or root, may be given
                    os.fchown(descriptor, before.st_uid if os.geteuid() == 0 else -1, before.st_gid)
                with suppress(PermissionError):  # some file systems have no modes
                    os.fchmod(descriptor, stat.S_IMODE(before.st_mode))
            yield file
            return


@contextmanager
def locked(path: PathLike) -> Iterator[None]:
    """Waits until no other process holds this file, or the one that has replaced it meanwhile."""
    while True:
        with open(path, "rb") as file:
            if _lock(file, path):
                yield
                return


def _lock(file: BinaryIO, path: PathLike) -> bool:
    """Whether the path still names this file, once it is locked."""
    with suppress(OSError):  # some clusters' file systems have no locks
        fcntl.flock(file, fcntl.LOCK_EX)
    return os.path.exists(path) and os.path.samestat(os.fstat(file.fileno()), os.stat(path))


def write_text(path: PathLike, text: str) -> None:
    with atomic_writer(path) as file:
        file.write(text.encode())


def describe_fault(fault: BaseException) -> str:
    """One line that names the file and the cause."""
    if isinstance(fault, OSError) and fault.filename:
        return f"{fault.filename}: {fault.strerror}"
    return str(fault) or ("out of memory" if isinstance(fault, MemoryError) else repr(fault))


def files_in(folder: Path) -> list[Path]:
    """Without hidden files, marks such as _SUCCESS, and notes. Part 2 comes before part 10."""
    files = [
        file
        for file in folder.rglob("*")
        if file.is_file()
        and not any(
            _NOT_DATA.match(step) and "=" not in step for step in file.relative_to(folder).parts
        )
    ]
    return sorted(files, key=lambda file: re.sub("[0-9]+", lambda n: n[0].zfill(20), str(file)))


def file_hash(path: PathLike) -> str:
    with open(path, "rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
