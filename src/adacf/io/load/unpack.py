"""From a file, packed or not, to its bytes; and the limits on how many there may be."""

import os
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath
from typing import Any

from xopen import xopen

from adacf.io.options import option

MAX_UNPACKED_BYTES = 4 << 30
MAX_RATIO = 200  # ratings pack by a factor of 3 to 10; it applies beyond RATIO_FROM_BYTES
RATIO_FROM_BYTES = 64 << 20
BLOCK_BYTES = 1 << 23

USUAL_MEMBER = re.compile(r"rating|^u\.data$|ratedmovies\.dat$", re.IGNORECASE)


def check_size(unpacked: int, packed: int) -> None:
    if unpacked > MAX_UNPACKED_BYTES:
        raise ValueError(f"it holds more than the limit of {MAX_UNPACKED_BYTES >> 30} GiB")
    if unpacked > max(RATIO_FROM_BYTES, MAX_RATIO * packed):
        raise ValueError(
            f"it unpacks to over {MAX_RATIO} times its size, the limit; unpack it first"
        )


def unpacked_blocks(path: Path, member: str | None, size: int | None = None) -> Iterator[bytes]:
    """Each is checked against the limits, with the packed bytes that were read for it."""
    with path.open("rb") as packed, _unpacking(packed, member) as file:
        total = 0
        while block := _read(file, size or BLOCK_BYTES):
            total += len(block)
            check_size(total, packed.tell())
            yield block


def _read(file: Any, size: int) -> bytes:
    try:
        return file.read(size)
    except MemoryError:
        raise
    except Exception as fault:  # each of xopen's codecs has an error of its own
        raise OSError(str(fault)) from fault


@contextmanager
def _unpacking(file: Any, member: str | None) -> Iterator[Any]:
    with ExitStack() as stack:
        check_size(size := os.fstat(file.fileno()).st_size, size)
        file.raw.name = ""  # xopen would go by a name before the content
        if file.peek(4).startswith((b"PK\x03\x04", b"PK\x05\x06")):
            archive = stack.enter_context(zipfile.ZipFile(file))
            entry = _choose_member(archive, member)
            check_size(entry.file_size, entry.compress_size)
            if entry.flag_bits & 1:
                raise ValueError(f"{entry.filename} is encrypted; unpack it first")
            file = stack.enter_context(archive.open(entry))
            file.name = ""
        yield stack.enter_context(xopen(file, "rb", threads=0))


def form_of(name: str, first_line: str) -> tuple[str, list[str]]:
    """What the parts of one table share: their extension, and their header or its lack."""
    words = re.findall(r"[^\W\d]+|\d[\d.]*", first_line.casefold())
    return PurePosixPath(name).suffix, sorted("0" if w[0].isdigit() else w for w in words)


def _first_line(archive: zipfile.ZipFile, entry: zipfile.ZipInfo) -> str:
    if entry.flag_bits & 1:  # encrypted
        return entry.filename
    with archive.open(entry) as file:
        return file.readline(1 << 12).decode("latin-1")


def _choose_member(archive: zipfile.ZipFile, member: str | None) -> zipfile.ZipInfo:
    names = {entry: PurePosixPath(entry.filename).name for entry in archive.infolist()}
    files = [e for e, name in names.items() if not e.is_dir() and not name.startswith(".")]
    if member is not None:
        found = [entry for entry in files if member in (entry.filename, names[entry])]
    else:
        found = [e for e in files if not names[e].lower().startswith(("readme", "licen"))]
        if len(found) > 1:
            usual = [entry for entry in found if USUAL_MEMBER.search(names[entry])]
            if len(usual) == 1:
                forms = {e: form_of(names[e], _first_line(archive, e)) for e in found}
                usual = [entry for entry in found if forms[entry] == forms[usual[0]]]
            found = usual
    if len(found) != 1:
        listed = ", ".join(repr(entry.filename) for entry in files[:12]) or "nothing"
        problem = "which file has the ratings" if member is None else f"which file is {member!r}"
        raise ValueError(
            f"cannot tell {problem}: the archive holds {listed}; choose with {option('member')}"
        )
    return found[0]
