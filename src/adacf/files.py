"""Files: writing them whole or not at all, finding a folder's, and naming their faults."""

import hashlib
import os
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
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
    partial = target.with_name(f".{uuid.uuid4().hex}.partial")
    try:
        with partial.open("wb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(target)
    except OSError as fault:
        if fault.errno and fault.filename in (None, str(partial)):
            fault.filename, fault.filename2 = os.fspath(path), None
        raise
    finally:
        with suppress(OSError):
            partial.unlink()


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
