"""The one reader of ratings files. docs/file-formats.md lists what it accepts."""

import codecs
import lzma
import shutil
import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa
from python_calamine import CalamineError

from adacf.files import PathLike
from adacf.ratings import delimited, typed
from adacf.ratings.cells import Parsed, parse
from adacf.ratings.columns import Choices
from adacf.ratings.table import Ratings
from adacf.ratings.unpack import kind_of, text_pieces

_DAMAGE = (EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, CalamineError)


class RatingsFileWarning(UserWarning):
    """The file was read, with an assumption or a loss that its owner should know of."""


@dataclass(frozen=True)
class Options:
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (
            not self.delimiter or set(self.delimiter) & set('"\r\n')
        ):
            raise ValueError(f"{self.delimiter!r} cannot be a delimiter")
        try:
            "a".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"{self.encoding!r} is not a known text encoding") from None


def read_ratings(
    path: PathLike,
    *,
    user: str | int | None = None,
    item: str | int | None = None,
    rating: str | int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    member: str | None = None,
) -> Ratings:
    """Read delimited text (plain or packed), Parquet or a workbook.

    Every option is found from the file. Where the file leaves one in doubt, a ValueError names it.
    Of a repeated pair the last rating stays; a warning and `Ratings.repeats` give the count.

    Parameters
    ----------
    user, item, rating : str or int
        A column's name, or its position counted from 1.
    delimiter, decimal, encoding : str
    header : bool
        Whether the first row of the table holds names.
    member : str
        The file in a zip archive, or the sheet in a workbook.

    Examples
    --------
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     _ = Path(folder, "r.csv").write_text("Movie;User;Stars\\n007;NA;3,5\\n")
    ...     read_ratings(Path(folder, "r.csv")).to_frame().values.tolist()
    [['NA', '007', 3.5]]
    """
    options = Options(delimiter, decimal, encoding, header, member)
    table = _read(Path(path), {"user": user, "item": item, "rating": rating}, options)
    ratings = Ratings.from_codes(
        table.users, table.items, table.values, table.user_ids, table.item_ids
    )
    if ratings.repeats:
        message = f"{path}: {ratings.repeats:,} repeated user-item pairs; the last rating stays"
        warnings.warn(message, RatingsFileWarning, stacklevel=2)
    return ratings


def read_pairs(
    path: PathLike, user: str | int | None = None, item: str | int | None = None, **options: Any
) -> pd.DataFrame:
    """Every row's user and item, repeats too, from a file that need hold no ratings."""
    table = _read(Path(path), {"user": user, "item": item}, Options(**options))
    return pd.DataFrame({"user": table.user_ids[table.users], "item": table.item_ids[table.items]})


def _read(path: Path, choices: Choices, options: Options) -> Parsed:
    try:
        with _seekable(path) as file:
            kind = kind_of(file)
            if kind == "parquet":
                return parse(typed.parquet_batches(file, choices), options.decimal)
            if kind == "workbook":
                sheet = typed.workbook_batches(file, choices, options.member, options.header)
                return parse(sheet, options.decimal)
            return _read_text(file, choices, options, name=path)
    except (*_DAMAGE, OSError, pa.ArrowException, NotImplementedError) as fault:
        if isinstance(fault, MemoryError) or getattr(fault, "filename", None):
            raise
        raise ValueError(f"{path}: it is damaged, cut short or unreadable ({fault})") from fault
    except UnicodeError as fault:
        raise ValueError(
            f"{path}: it is not valid {getattr(fault, 'encoding', options.encoding)}; "
            "name its encoding with --encoding (encoding= in Python)"
        ) from fault
    except ValueError as fault:
        raise ValueError(f"{path}: {fault}") from None


@contextmanager
def _seekable(path: Path) -> Iterator[Path]:
    """A pipe can be read only once, so it goes through a file."""
    if not path.is_fifo():
        yield path
        return
    with path.open("rb") as pipe, tempfile.NamedTemporaryFile() as copy:
        shutil.copyfileobj(pipe, copy)
        copy.flush()
        yield Path(copy.name)


def _read_text(path: Path, choices: Choices, options: Options, name: Path) -> Parsed:
    def attempt(legacy: bool) -> Parsed:
        pieces = text_pieces(path, options.member, options.encoding, legacy)
        batches = delimited.batches(pieces, choices, options.delimiter, options.header)
        return parse(batches, options.decimal)

    try:
        return attempt(legacy=False)
    except UnicodeDecodeError:
        table = attempt(legacy=True)  # fails again if the encoding was named or marked
    ids = (raw for side in (table.user_ids, table.item_ids) for raw in side)
    if example := next((raw for raw in ids if not str(raw).isascii()), None):
        message = (
            f"{name} has bytes that are not UTF-8; as Windows-1252 they give the id {example!r}; "
            "if that is wrong, give --encoding (encoding= in Python)"
        )
        warnings.warn(message, RatingsFileWarning, stacklevel=4)
    return table
