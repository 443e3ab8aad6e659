"""From files, folders, streams and frames to tables. Content decides, and never the name.

Of a folder, the names that start with `_`, `.`, `readme` or `licen` are passed over, and
`KEY=VALUE` folders are columns of its Parquet files. If just one file of a folder or an archive has
"rating" in its name, that file is the data, unless others look like it: then the reader names them
and stops.
"""

import lzma
import os
import re
import tempfile
import zipfile
import zlib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pyarrow as pa
from python_calamine import CalamineError

from adacf.files import files_in
from adacf.io.load import workbook
from adacf.io.load.delimited import TextTable
from adacf.io.load.frame import frame_table
from adacf.io.load.json_records import json_table
from adacf.io.load.market import market_table
from adacf.io.load.parquet import ParquetTable
from adacf.io.load.table import (
    Table,
)
from adacf.io.load.text import TextFile
from adacf.io.load.unpack import USUAL_MEMBER, form_of
from adacf.io.options import Options, option, warn
from adacf.ratings.table import is_frame

_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, CalamineError)
_FOREIGN = {
    b"7z\xbc\xaf": "a 7-Zip archive; unpack it first",
    b"Rar!": "a RAR archive; unpack it first",
    b"SQLite format 3": "an SQLite database; export the table as CSV",
    b"ARROW1": "a Feather file; read it with pandas, and pass the frame",
    b"\x93NUMPY": "a NumPy array; load it, and pass a sparse matrix or a frame",
    b"\x89HDF": "an HDF5 file, of which only `adacf svd` reads a matrix",
    b"%PDF": "a PDF; export the table as CSV",
}


class NamedError(ValueError):
    """An error that names its file already."""


@dataclass
class FramePart:
    frame: Any
    name: str = "the frame"
    text: None = None

    def tables(self, options: Options) -> dict[str, Table]:
        return {"": frame_table(self.frame, options)}


@dataclass
class FilePart:
    path: Path
    name: str
    folders: tuple[str, ...] = ()  # between the folder that was named and the file
    text: TextFile | None = None

    def kind(self, options: Options) -> str:
        with self.path.open("rb") as file:
            magic = file.read(16)
        for mark, what in _FOREIGN.items():
            if magic.startswith(mark):
                raise ValueError(f"it is {what}")
        if magic.startswith(b"PAR1"):
            return "parquet"
        if magic.startswith(b"\xd0\xcf\x11\xe0"):
            return "workbook"
        if magic.startswith(b"PK\x03\x04"):
            with zipfile.ZipFile(self.path) as archive:
                if "xl/workbook.xml" in archive.namelist():
                    return "workbook"
        code_page = options.earlier.get("encoding")
        self.text = TextFile(self.path, options.member, options.encoding, code_page)
        start = self.text.start().lower()
        if start.startswith((b"<!doctype", b"<html", b"<?xml")):
            raise ValueError("it is a web page or XML, not a table; export it as CSV")
        if start.startswith(b"%%matrixmarket"):
            return "market"
        return "json" if re.match(rb"""(\[\s*)?\{\s*["']""", start) else "text"

    def tables(self, options: Options) -> dict[str, Table]:
        """A workbook has one for each sheet."""
        kind = self.kind(options)
        if kind == "workbook":
            return workbook.sheets(self.path, options.member)
        if self.text is None:
            return {"": ParquetTable(self.path, self.folders)}
        if kind == "text":
            return {"": TextTable(self.text, options)}
        return {"": market_table(self.text) if kind == "market" else json_table(self.text)}


Part = FilePart | FramePart


@contextmanager
def naming(name: str) -> Iterator[None]:
    """Every fault of reading becomes a ValueError that names the file and the cause."""
    try:
        yield
    except (NamedError, MemoryError):
        raise
    except UnicodeError as fault:
        encoding = getattr(fault, "encoding", "text")
        raise NamedError(
            f"{name}: it is not valid {encoding}; name its encoding with {option('encoding')}"
        ) from fault
    except NotImplementedError as fault:
        raise NamedError(f"{name}: it uses a feature that cannot be read here ({fault})") from fault
    except (*_DAMAGE, OSError, pa.ArrowException) as fault:
        if getattr(fault, "filename", None):
            raise
        raise NamedError(f"{name}: it is damaged, cut short or unreadable ({fault})") from fault
    except ValueError as fault:
        raise NamedError(f"{name}: {fault}") from None
    except BaseException as fault:
        if type(fault).__name__ != "PanicException":  # the workbook reader's, which has no import
            raise
        raise NamedError(f"{name}: it is damaged ({fault})") from None


def warn_of_encoding(name: str, parts: list[Part], texts: Iterable[Any], noun: str) -> None:
    """Warn if the code page was guessed, and one of these texts depends on it."""
    is_guessed = any(part.text and part.text.is_legacy for part in parts)
    if is_guessed and (example := next((t for t in texts if not str(t).isascii()), None)):
        warn(
            f"{name} has bytes that are not UTF-8; as Windows-1252 they give the {noun} "
            f"{example[:80]!r}; if that is wrong, give {option('encoding')}"
        )


@contextmanager
def parts_of(source: Any) -> Iterator[tuple[str, list[Part]]]:
    """A name for the whole, and its files in order."""
    if is_frame(source):
        yield FramePart.name, [FramePart(source)]
        return
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise ValueError("the list of files is empty")
    with ExitStack() as stack:
        parts = [part for each in sources for part in _parts(each, stack)]
        more = f" and {len(sources) - 1} more" if len(sources) > 1 else ""
        yield _name(sources[0]) + more, parts


def _name(source: Any) -> str:
    name = getattr(source, "name", None) if hasattr(source, "read") else os.fsdecode(source)
    return name if isinstance(name, str) else "the open file"


def _parts(source: Any, stack: ExitStack) -> Sequence[Part]:
    if hasattr(source, "read"):
        return [FilePart(_copied(source, stack), _name(source))]
    if not isinstance(source, str | bytes | os.PathLike):
        raise TypeError(
            "a path, a list of paths, an open file or a frame is needed, "
            f"not {type(source).__name__}"
        )
    path = Path(os.fsdecode(source))
    if path.is_fifo():
        return [FilePart(_copied(stack.enter_context(path.open("rb")), stack), str(path))]
    if not path.is_dir():
        return [FilePart(path, str(path))]
    if not (files := files_in(path)):
        raise ValueError(f"{path}: the directory holds no data file")
    # A data set's folder, as opposed to parts, has one file of ratings among others.
    usual = [file for file in files if USUAL_MEMBER.search(file.name)]
    if len(usual) == 1 and len(files) > 1:
        _refuse_further_parts(usual[0], files)
        files = usual
    return [FilePart(file, str(file), file.relative_to(path).parts[:-1]) for file in files]


def _refuse_further_parts(chosen: Path, files: list[Path]) -> None:
    """Files like the chosen one may be more of its rows, or copies of them, as a split is."""

    def form(file: Path) -> object:
        with suppress(ValueError, StopIteration), naming(str(file)):
            table = next(iter(FilePart(file, str(file)).tables(Options()).values()))
            return form_of(file.name, " ".join(next(filter(any, table.sample))))
        return file

    own = form(chosen)
    others = (file for file in files if file != chosen and file.suffix == chosen.suffix)
    if alike := [file.name for file in others if form(file) == own]:
        raise ValueError(
            f"{chosen.parent}: {', '.join(alike[:12])} look like {chosen.name}; name the one file "
            "that is the data, or all that are its parts"
        )


def _copied(stream: Any, stack: ExitStack) -> Path:
    """A stream can be read only once, so it goes through a file."""
    copy = stack.enter_context(tempfile.NamedTemporaryFile())  # noqa: SIM115
    while block := stream.read(1 << 20):
        copy.write(block.encode(errors="surrogateescape") if isinstance(block, str) else block)
    copy.flush()
    return Path(copy.name)
