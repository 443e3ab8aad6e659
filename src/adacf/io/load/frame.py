"""A pandas frame, or any table that speaks Arrow, as the table that its CSV file would be."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io.answers import are_answers
from adacf.io.cells import encodable, is_number, number, text_array
from adacf.io.column import is_list
from adacf.io.load.nested import nested_text
from adacf.io.load.table import MemoryTable
from adacf.io.names import known_roles, quoted_list, usual_columns
from adacf.io.options import AmbiguityError, Options
from adacf.ratings.ids import text_of


def frame_table(frame: Any, options: Options) -> MemoryTable:
    names: list[str] | None
    if isinstance(frame, pd.DataFrame):
        # Elsewhere a tuple is one id, such as (shop, customer).
        holds_lists = options.catalogue or options.has_lists
        arrays = [as_arrow(column, holds_lists) for _, column in frame.items()]
        names = [text_of(name).strip() for name in frame.columns.get_level_values(-1)]
        if _index_names_the_rows(frame, names, arrays, options):
            arrays.insert(0, as_arrow(frame.index.to_flat_index()))
            names.insert(0, _index_name(frame, options))
        elif list(frame.columns[:3]) in ([0, 1], [0, 1, 2]) and not _needs_names(options):
            names = None
    else:
        table = pa.table(frame)
        arrays = [column.combine_chunks() for column in table.columns]
        names = [name.strip() for name in table.column_names]
    loaded = MemoryTable(arrays, names, "position", first=0)
    if names is None and len(arrays) == 3 and options.layout is None:
        _refuse_matrix(loaded.sample)
    return loaded


def as_arrow(column: pd.Series | pd.Index, holds_lists: bool = False) -> pa.Array:
    """With the cells' own type if they share one, and otherwise as text."""
    if column.dtype.kind == "c":
        raise ValueError(f"{column.name!r} must hold real numbers, not {column.dtype}")
    with suppress(pa.ArrowException, OverflowError, UnicodeError, TypeError, ValueError):
        cells = pa.array(column, from_pandas=True)
        cells = cells.combine_chunks() if isinstance(cells, pa.ChunkedArray) else cells
        is_tuple = is_list(cells.type) and any(isinstance(cell, tuple) for cell in column[:100])
        if holds_lists or not is_tuple:
            return cells
    if holds_lists and any(map(pd.api.types.is_list_like, column)):
        return pa.array([*map(_as_list, column)], pa.list_(pa.string()))
    return text_array([*map(_as_text, column)])


def _as_text(cell: Any) -> str | None:
    if pd.api.types.is_scalar(cell) and pd.isna(cell):
        return None
    cell = nested_text(cell) if isinstance(cell, list | dict | set | np.ndarray) else cell
    return encodable(text_of(cell))


def _as_list(cell: Any) -> list[str | None]:
    return [*map(_as_text, cell if pd.api.types.is_list_like(cell) else [cell])]


def _needs_names(options: Options) -> bool:
    """A sheet's column labels are its items; and the caller may refer to a label, such as "0"."""
    is_named = any(isinstance(choice, str) for choice in options.choices.values())
    return is_named or options.layout == "wide" or options.catalogue


def _index_name(frame: pd.DataFrame, options: Options) -> str:
    has_items = options.catalogue or usual_columns([str(frame.index.name)], "item")
    return "item" if has_items else "user"


def _index_names_the_rows(
    frame: pd.DataFrame, names: list[str], arrays: list[pa.Array], options: Options
) -> bool:
    """Whether the index holds the users of a sheet or of lists, or the items of a catalogue."""
    index, is_pivot = frame.index, frame.columns.name is not None or frame.columns.nlevels > 1
    if options.catalogue:
        return options.item is None and _index_holds_items(index, names)
    if options.user is not None or options.layout in ("rows", "baskets") or not names:
        return False
    has_lists = options.recommendations or (len(arrays) == 1 and is_list(arrays[0].type))
    if has_lists and usual_columns([str(index.name)], "user") and not usual_columns(names, "user"):
        return True
    if options.layout is None:
        names_pairs = options.names_columns or known_roles(names, options.choices) >= 2
        is_labelled = index.dtype.kind not in "iu" and list(frame.columns[:2]) != [0, 1]
        return (is_pivot or is_labelled) and not names_pairs
    users = usual_columns(names, "user")
    if len(users) == 1 and (users == [0] or frame.dtypes.iloc[users[0]].kind in "OUT"):
        return False
    if options.has_lists:
        return is_list(arrays[0].type)
    first = [str(cell) for cell in frame.iloc[:200, 0].dropna()]
    return frame.dtypes.iloc[0].kind not in "OUT" or not first or are_answers(first)


def _index_holds_items(index: pd.Index, names: list[str]) -> bool:
    if usual_columns([str(index.name)], "item"):
        return "item" not in names
    others = [name for name in names if name.lower() != "title"]
    if usual_columns(others, "item") or "id" in map(str.lower, names):
        return False
    if index.name is None and index.equals(pd.RangeIndex(len(index))):
        finding = f"none of the columns {quoted_list(names)} is the item's id"
        raise AmbiguityError(finding, "name it 'item'")
    return True


def _refuse_matrix(rows: list[list[str]]) -> None:
    """Three unnamed columns may be an array of ratings, whose first two are then no ids."""
    ids = [cell for row in rows for cell in row[:2]]
    if all(is_number(cell) or not cell for row in rows for cell in row) and any(
        not cell or not number(cell).is_integer() for cell in ids
    ):
        raise AmbiguityError(
            "it looks wide, with a user a row and an item a column",
            'give layout="wide", or pass a sparse matrix; or for one pair a row, layout="rows"',
        )
