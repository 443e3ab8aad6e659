"""A file as the matrix that it holds, for `adacf svd`."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.arrays import DAMAGE, check_archive, check_sides
from adacf.io.cells import GAPS, is_gap, is_number, numbers
from adacf.io.column import Column, Locate, stacked
from adacf.io.layouts import blocks, detect, wide
from adacf.io.load.market import read_market
from adacf.io.load.sources import FilePart, naming, parts_of
from adacf.io.load.table import Table
from adacf.io.numbers import NumberParser
from adacf.io.options import Options, option, warn
from adacf.io.ratings import ratings_in
from adacf.io.times import look_like_times


class Matrix(NamedTuple):
    values: Any
    origin: str = ""
    users: list[Any] | None = None  # the names of the rows
    items: list[Any] | None = None


def _check_shape(matrix: Any) -> None:
    if sp.issparse(matrix):
        check_sides(matrix.shape, matrix.nnz)


def _start(path: str) -> bytes:
    if not Path(path).is_file():  # looking into a pipe would use it up
        return b""
    with open(path, "rb") as file:
        return file.read(128)


def is_numpy_archive(path: str) -> bool:
    start = _start(path)  # a zip archive names its first member there
    return path.endswith(".npz") or (start.startswith(b"PK") and b".npy" in start)


def _numpy_matrix(path: str) -> Any | None:
    """The matrix in a .npz or .npy file; None for any other file."""
    try:
        if _start(path).startswith(b"\x93NUMPY"):
            return np.load(path, mmap_mode="r")  # which believes no shape that the file cannot hold
        if not is_numpy_archive(path):
            return None
        with open(path, "rb") as file, np.lib.npyio.NpzFile(file) as archive:
            check_archive(archive.zip, Path(path).stat().st_size)
            if "format" in archive:
                _check_shape(matrix := sp.load_npz(path))
                return matrix
            if len(archive) != 1:
                raise ValueError(f"it holds the arrays {', '.join(archive)}, not one matrix")
            return archive[archive.files[0]]
    except (*DAMAGE, KeyError, TypeError) as fault:
        if getattr(fault, "filename", None):
            raise
        raise ValueError(f"{path}: cannot read a matrix: {fault}") from fault


def read_matrix(source: Any, **given: Any) -> Matrix:
    """NumPy's and SciPy's files, Matrix Market, a table of numbers, or any file of ratings."""
    given.setdefault("missing", False)  # in a matrix, every number is an entry
    options = Options(**given)
    with parts_of(source) as (name, parts):
        if len(parts) == 1 and isinstance(part := parts[0], FilePart):
            if (stored := _numpy_matrix(str(part.path))) is not None:
                return Matrix(stored)
            with naming(name):
                if part.kind(options) == "market" and part.text:
                    _check_shape(matrix := read_market(part.text)[0])
                    return Matrix(matrix)
                filled = [table for table in part.tables(options).values() if table.filled]
                if len(filled) == 1 and (sheet := _as_sheet(filled[0], options)):
                    return _dense(filled[0], sheet, options)
        ratings = ratings_in(name, parts, options)
    ids = ratings.user_ids.tolist(), ratings.item_ids.tolist()
    return Matrix(ratings.to_matrix(), ratings.origin, *ids)


def _as_sheet(table: Table, options: Options) -> wide.Sheet | None:
    """None if the table has one pair a row, or lists."""
    if options.layout is None:
        if options.names_columns or blocks.fits(table) or detect.names_pairs(table, options):
            return None
        if detect.are_lists(table):
            return None
    elif options.layout != "wide":
        return None
    sheet = wide.find_sheet(table, options)
    named = sheet.label is not None and sheet.names and wide.names_rows(sheet.names[sheet.label])
    if options.user is None and not named and numbers(sheet.data, sheet.label or 0):
        # A first column of numbers is data like any other, unless its name says otherwise.
        sheet = replace(sheet, label=None, values=sorted({*sheet.values, sheet.label or 0}))
    return sheet if options.layout or _is_matrix(sheet) else None


def _is_matrix(sheet: wide.Sheet) -> bool:
    data, width = sheet.data, len(sheet.values) + (sheet.label is not None)
    if not data or not sheet.values or not all(is_number(c) or is_gap(c) for c in sheet.cells):
        return False
    firsts, seconds = ({row[c] for row in data if c < len(row)} for c in (0, 1))
    repeats = min(len(firsts), len(seconds)) < len(data)
    fractions = any(not value.is_integer() for c in (0, 1) for value in numbers(data, c))
    if width == 1 or fractions or (width > 3 and detect.cannot_be_pairs(data)):
        return True
    if sheet.names is not None:
        if sheet.label is not None and len({row[sheet.label] for row in data}) == len(data):
            return True
        if width >= detect.MANY_COLUMNS or (width > 3 and not repeats):
            return True
    elif any(look_like_times([row[c] for row in data if c < len(row)]) for c in sheet.values[1:]):
        return False
    elif detect.may_be_wide(sheet, 0):
        if width >= detect.MANY_COLUMNS or sheet.label is not None:
            return True
    elif repeats or len(data) == 1:
        return False
    raise ValueError(
        f"its shape is in doubt; say it with {option('layout')}: 'wide' if the table is the "
        "matrix, or 'rows' if each row is a row id, a column id and a value"
    )


def _dense(table: Table, sheet: wide.Sheet, options: Options) -> Matrix:
    """An empty cell is 0."""
    parser = NumberParser(replace(options, missing=[*options.markers, *GAPS]), "value")
    count, slabs = len(sheet.values), []
    labels: list[str] = []
    wanted = sheet.values + ([] if sheet.label is None else [sheet.label])
    if count == 0:
        raise ValueError("it has no column of numbers")
    for columns, locate in table.columns(sheet.start, sheet.width, wanted, max(wanted) + 1):
        cells = Column(stacked(columns[:count]))
        values = parser.parse(cells, np.ones(len(cells), bool), _by_column(locate, len(columns[0])))
        values = values.reshape(count, -1).T
        names = None if sheet.label is None else np.array(Column(columns[-1]).texts().tolist())
        kept = ~np.isnan(values).all(axis=1) | (False if names is None else names != "")
        slabs.append(values[kept])
        labels += [] if names is None else names[kept].tolist()
    parser.finish()
    matrix = np.concatenate([np.empty((0, count)), *slabs])
    if gaps := int(np.isnan(matrix).sum()):
        warn(f"{gaps:,} cells have no value, and count as 0")
    named = " and ".join(side for side, has in (("rows", labels), ("columns", sheet.names)) if has)
    origin = f"the whole table, less the names of its {named}" if named else "the whole table"
    items = sheet.column_ids if sheet.names else None
    return Matrix(np.nan_to_num(matrix, copy=False), origin, labels or None, items)


def _by_column(locate: Locate, height: int) -> Locate:
    return lambda index: locate(index % height)
