"""A file as the matrix that it holds, for `adacf svd`."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import scipy.sparse as sp

from adacf.io._cells import Numbers, trimmed
from adacf.io._containers.files import naming, parts_of
from adacf.io._containers.market import read_market
from adacf.io._grid import GAPS, Grid, Locate, is_gap, is_number, numbers
from adacf.io._layouts import blocks, judge, wide
from adacf.io._options import Options, option, warn
from adacf.io._read import read_ratings
from adacf.io._times import look_like_times

# The factors are as long as the sides, however few entries there are.
FREE_SIDE, SIDE_PER_ENTRY = 200_000, 100


class Matrix(NamedTuple):
    values: Any
    origin: str = ""
    users: list[Any] | None = None  # the names of the rows
    items: list[Any] | None = None


def check_shape(matrix: Any) -> None:
    if sp.issparse(matrix) and max(matrix.shape) > max(FREE_SIDE, SIDE_PER_ENTRY * matrix.nnz):
        raise ValueError(
            f"it declares a side of {max(matrix.shape):,} for {matrix.nnz:,} entries, beyond the "
            f"limit of {SIDE_PER_ENTRY} an entry; drop the empty rows and columns first"
        )


def read_table_matrix(source: Any, **given: Any) -> Matrix:
    """Matrix Market, a plain table of numbers, or anything that `read_ratings` reads."""
    options = Options(**given)
    with parts_of(source) as (name, parts):
        with naming(name):
            if len(parts) == 1 and parts[0].kind(options) == "market" and parts[0].text:
                check_shape(matrix := read_market(parts[0].text)[0])
                return Matrix(matrix)
            grids = parts[0].grids(options).values() if len(parts) == 1 else ()
            filled = [grid for grid in grids if grid.filled]
            if len(filled) == 1 and (sheet := _as_sheet(filled[0], options)):
                return _dense(filled[0], sheet, options)
        is_copy = len(parts) == 1 and str(parts[0].path) != parts[0].name  # a pipe is used up
        ratings = read_ratings(parts[0].path if is_copy else source, **given)
    ids = ratings.user_ids.tolist(), ratings.item_ids.tolist()
    return Matrix(ratings.to_matrix(), ratings.origin, *ids)


def _as_sheet(grid: Grid, options: Options) -> wide.Sheet | None:
    """None if the table has one pair a row, or lists."""
    if options.layout is None:
        if options.names_columns or blocks.fits(grid) or judge.names_pairs(grid, options):
            return None
        if judge.are_lists(grid):
            return None
    elif options.layout != "wide":
        return None
    sheet = wide.find_sheet(grid, options)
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
    if width == 1 or fractions or (width > 3 and judge.cannot_be_pairs(data)):
        return True
    if sheet.names is not None:
        if sheet.label is not None and len({row[sheet.label] for row in data}) == len(data):
            return True
        if width >= judge.MANY_COLUMNS or (width > 3 and not repeats):
            return True
    elif any(look_like_times([row[c] for row in data if c < len(row)]) for c in sheet.values[1:]):
        return False
    elif judge.may_be_wide(sheet, 0):
        if width >= judge.MANY_COLUMNS or sheet.label is not None:
            return True
    elif repeats or len(data) == 1:
        return False
    raise ValueError(
        f"its shape is in doubt; say it with {option('layout')}: 'wide' if the table is the "
        "matrix, or 'rows' if each row is a row id, a column id and a value"
    )


def _dense(grid: Grid, sheet: wide.Sheet, options: Options) -> Matrix:
    """An empty cell is 0."""
    parser = Numbers(replace(options, missing=[*options.markers, *GAPS]), "value")
    count, slabs, labels = len(sheet.values), [], []
    wanted = sheet.values + ([] if sheet.label is None else [sheet.label])
    if count == 0:
        raise ValueError("it has no column of numbers")
    for columns, locate in grid.columns(sheet.start, sheet.width, wanted, max(wanted) + 1):
        cells = trimmed(pa.concat_arrays(columns[:count]))
        values = parser.parse(cells, np.ones(len(cells), bool), _by_column(locate, len(columns[0])))
        values = values.reshape(count, -1).T
        names = np.array(columns[-1].fill_null("").to_pylist()) if sheet.label is not None else None
        kept = ~np.isnan(values).all(axis=1) | (False if names is None else names != "")
        slabs.append(values[kept])
        labels += [] if names is None else [name.strip() for name in names[kept]]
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
