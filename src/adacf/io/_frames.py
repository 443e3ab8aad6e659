"""Tables in memory. Their columns are found as a file's are, but their cells keep their types."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io._cells import Parsed
from adacf.io._containers.arrow import as_text
from adacf.io._grid import SAMPLE_ROWS, Grid, Locate, is_number, number
from adacf.io._layouts import judge, rows
from adacf.io._options import Column, Options
from adacf.io._settle import settle
from adacf.io._times import seconds_of
from adacf.ratings.ids import encode
from adacf.ratings.table import Ratings, checked_values, is_frame

_IS_WIDE = (
    "the frame looks wide, with a user a row and an item a column. Pass "
    'Ratings.from_frame(frame, layout="wide"), with missing=0 if that means not rated, or a sparse '
    'matrix. If it does have one pair a row, name the columns, or give layout="rows"'
)


def as_pandas(table: Any) -> pd.DataFrame:
    if isinstance(table, pd.DataFrame):
        return table
    table = pa.table(table)
    columns = {
        place: _as_series(column.combine_chunks()) for place, column in enumerate(table.columns)
    }
    return pd.DataFrame(columns, copy=False).set_axis(table.column_names, axis=1)


def _as_series(column: pa.Array) -> pd.Series:
    kinds = pa.types.is_integer, pa.types.is_floating, pa.types.is_boolean, pa.types.is_temporal
    if not any(is_kind(column.type) for is_kind in kinds):
        column = as_text(column)
    return column.to_pandas(integer_object_nulls=True)


class _Head(Grid):
    """A frame's first rows, for the judgements that files get."""

    def __init__(self, frame: pd.DataFrame) -> None:
        head = frame.iloc[:SAMPLE_ROWS, :500].astype(object)
        self.sample = [
            [str(c).strip() for c in row] for row in head.where(head.notna(), "").to_numpy()
        ]
        self.named = list(frame.columns[:3]) not in ([0, 1], [0, 1, 2])
        if self.named:
            self.sample.insert(0, [str(name).strip() for name in frame.columns])

    def columns(self, *_: Any, **__: Any) -> Iterator[tuple[list[pa.Array], Locate]]:
        raise NotImplementedError("a frame's cells do not go through text")


def read_frame(
    table: Any,
    user: Column,
    item: Column,
    rating: Column,
    time: Column,
    missing: Any,
    layout: str | None,
) -> Ratings:
    frame, options = as_pandas(table), Options(user, item, rating, time, layout, missing)
    if layout == "lists":
        raise ValueError('a frame has one pair a row or is "wide"; explode a column of lists first')
    if layout == "wide":
        frame, options = (
            _melted(frame, options),
            Options(rating=False if rating is False else None, missing=missing),
        )
    roles, counts = find_roles(frame, options)
    kept = (
        slice(None)
        if "rating" not in roles
        else ~_is_marked(frame.iloc[:, roles["rating"]], options)
    )
    columns = {role: frame.iloc[:, column][kept] for role, column in roles.items()}
    (users, user_ids), (items, item_ids) = (
        encode(columns[role], role) for role in ("user", "item")
    )
    values = checked_values(columns["rating"]) if "rating" in roles else None
    times = _times(columns["time"], required=time is not None) if "time" in roles else None
    parsed = Parsed(users, items, values, user_ids, item_ids, times, len(frame) - len(users))
    taken = {role: repr(str(frame.columns[column])) for role, column in roles.items()}
    return settle(parsed, taken, counts, options, "the frame")


def pairs_of(table: Any) -> tuple[Any, Any]:
    """Every row's user and item, repeats too."""
    frame = table.to_frame() if isinstance(table, Ratings) else table
    if not is_frame(frame):
        raise TypeError("give users and items, or a table that has a column of each")
    frame = as_pandas(frame)
    roles, _ = find_roles(frame, Options(rating=False, time=False, layout="rows"))
    return frame.iloc[:, roles["user"]], frame.iloc[:, roles["item"]]


def find_roles(frame: pd.DataFrame, options: Options) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether the rating's is named as a count."""
    head, width = _Head(frame), frame.shape[1]
    if options.layout is None and not options.names_columns and _looks_wide(frame, head, options):
        raise ValueError(_IS_WIDE)
    if head.named or any(isinstance(choice, str) for choice in options.choices.values()):
        table = rows.Table(
            0, width, [str(name).strip() for name in frame.columns], [*head.sample[head.named :]]
        )
    else:
        table = rows.Table(0, min(width, 500), None, [*head.sample] or [["0"] * width])
        options = replace(options, header=False, user=options.user or 1)
    roles = rows.choose_columns(table, options)
    return roles, rows.is_count(table.names, roles, options)


def _looks_wide(frame: pd.DataFrame, head: _Head, options: Options) -> bool:
    if head.named and judge.names_pairs(head, options):
        return False
    if frame.columns.name is not None or frame.columns.nlevels > 1:  # as a pivot leaves it
        return True
    if not head.named and frame.shape[1] == 3 and head.sample:
        return all(is_number(cell) or not cell for row in head.sample for cell in row) and any(
            not cell or not number(cell).is_integer() for row in head.sample for cell in row[:2]
        )
    try:
        return (
            judge.layout_of(head, replace(options, header=None if head.named else False)) == "wide"
        )
    except judge.LayoutDoubt:
        return frame.shape[1] > 3 or all(is_number(str(name)) for name in frame.columns)


def _melted(frame: pd.DataFrame, options: Options) -> pd.DataFrame:
    """The filled cells of a wide frame. Its index, or a first column of text, names the users."""
    if options.user is not None or frame.dtypes.iloc[0].kind in "OUT":
        frame = frame.set_index(frame.columns[0] if options.user is None else options.user)
    filled = frame.notna().to_numpy()
    if options.rating is False:
        filled = filled & (frame != 0).to_numpy(bool, na_value=False)
    down, across = np.nonzero(filled)
    items, cells = frame.columns.get_level_values(-1), frame.to_numpy()
    return pd.DataFrame(
        {"user": frame.index[down], "item": items[across], "rating": cells[down, across]}
    )


def _is_marked(ratings: pd.Series, options: Options) -> Any:
    if not options.markers:
        return np.zeros(len(ratings), bool)
    marked = pd.to_numeric(ratings, errors="coerce").isin(options.marked_values)
    if ratings.dtype.kind not in "biuf":
        marked |= ratings.astype(str).str.strip().str.lower().isin(options.markers)
    gaps_count = not {"", "nan", "na", "null", "none"}.isdisjoint(options.markers)
    return (marked | (ratings.isna() & gaps_count)).to_numpy(bool)


def _times(column: pd.Series, required: bool) -> np.ndarray | None:
    """Times that nobody asked for are taken only if every row has one."""
    with suppress(*([] if required else [ValueError, TypeError])):
        seconds = seconds_of(column)
        if not np.isfinite(seconds).all():
            raise ValueError(f"the time at position {np.isfinite(seconds).argmin()} is not a time")
        return seconds
    return None
