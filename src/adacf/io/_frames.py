"""Tables in memory. Their columns are found as a file's are, but their cells keep their types."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io._cells import SKIP_THEM, Numbers, Parsed, trimmed
from adacf.io._containers.arrow import as_text
from adacf.io._events import Selection, closing_totals, weighted
from adacf.io._grid import (
    PROFILE_ROWS,
    SAMPLE_ROWS,
    Grid,
    Locate,
    is_number,
    number,
    rows_from,
    text_array,
)
from adacf.io._layouts import judge
from adacf.io._layouts._reshape import exploded, melted
from adacf.io._layouts.rows import without_closing_totals
from adacf.io._options import Column, Options
from adacf.io._profile import Table
from adacf.io._roles import choose_columns, is_count, names_count, sessions
from adacf.io._settle import settle
from adacf.io._times import mind_dropped_times, seconds_of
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
        self.frame, self.named = frame, list(frame.columns[:3]) not in ([0, 1], [0, 1, 2])
        self.sample = self.first_rows(SAMPLE_ROWS)

    def first_rows(self, count: int) -> list[list[str]]:
        head = self.frame.iloc[
            : min(count, 100_000 // max(1, min(500, self.frame.shape[1]))), :500
        ].astype(object)
        rows = [[str(c).strip() for c in row] for row in head.where(head.notna(), "").to_numpy()]
        return [[str(name).strip() for name in self.frame.columns]] * self.named + rows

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
    **more: Any,
) -> Ratings:
    options = Options(user, item, rating, time, layout, missing, **more)
    if layout not in (None, "rows"):
        frame = melted(as_pandas(table), options) if layout == "wide" else exploded(table, options)
        unrated = rating is False or layout != "wide"
        options = replace(options, user="user", item="item", rating=False if unrated else None)
    else:
        frame = as_pandas(table)
    head, settled = _table_of(frame, options)
    roles = choose_columns(head, settled)
    ends = {role: _texts(frame.iloc[-20:, column]) for role, column in roles.items()}
    if layout in (None, "rows") and (totals := closing_totals(ends)):
        frame = frame.iloc[:-totals]
    counts = names_count(head.names, roles)
    parsed = _parsed({role: frame.iloc[:, c] for role, c in roles.items()}, counts, options)
    taken = {role: repr(str(frame.columns[column])) for role, column in roles.items()}
    others = sessions(head, roles)
    return settle(parsed, taken, counts and rating is None, options, "the frame", others)


def _parsed(columns: dict[str, pd.Series], counts: bool, options: Options) -> Parsed:
    selection, weights, ratings = Selection(options), None, columns.get("rating")
    kept = np.ones(len(columns["user"]), bool)
    if options.skip_anonymous:
        kept = selection.named(_encoded(columns["user"]), kept)
    if "event" in columns:
        meaning = None if ratings is None else "counts" if counts else "ratings"
        has_item = columns["item"].notna().to_numpy()
        weights = selection.weighed(_encoded(columns["event"]), kept, has_item, meaning)
        kept = weights != 0
        if ratings is not None and counts:  # a view has no quantity
            ratings = ratings.where(ratings.notna(), "1" if ratings.dtype.kind in "OT" else 1)
    marked = np.zeros(len(kept), bool) if ratings is None else kept & _is_marked(ratings, options)
    kept &= ~marked
    if selection.left_out and not kept.any():
        selection.refuse_empty()
    if (guests := columns["user"].isna().to_numpy() & kept).any():
        raise ValueError(f"the user id at position {guests.argmax()} is missing; {SKIP_THEM}")
    rows = slice(None) if kept.all() else kept
    (users, user_ids), (items, item_ids) = (
        encode(columns[r].iloc[rows], r) for r in ("user", "item")
    )
    values = None if ratings is None else _values(ratings.iloc[rows], options)
    if weights is not None and (values is not None or options.weighs):
        values = weights[rows] if values is None else weighted(values, weights[rows])
    is_asked = options.time is not None
    times = _times(columns["time"].iloc[rows], is_asked) if "time" in columns else None
    unrated = int(marked.sum())
    return Parsed(users, items, values, user_ids, item_ids, times, unrated, selection, counts)


def _texts(column: pd.Series) -> list[str]:
    return [str(cell) for cell in column.astype(object).where(column.notna(), "")]


def _encoded(column: pd.Series) -> pa.DictionaryArray:
    codes, cells = pd.factorize(column, use_na_sentinel=False)
    texts = trimmed(text_array(_texts(pd.Series(cells))))
    return pa.DictionaryArray.from_arrays(texts.indices.take(codes), texts.dictionary)


def _values(ratings: pd.Series, options: Options) -> np.ndarray:
    """Text is read as a file's is."""
    try:
        return checked_values(ratings)
    except ValueError:
        if ratings.dtype.kind not in "OT" or ratings.isna().any():
            raise
    numbers, every = Numbers(options), np.ones(len(ratings), bool)
    values = numbers.parse(_encoded(ratings), every, rows_from(0, "position"))
    numbers.finish()
    return checked_values(values)


def pairs_of(table: Any) -> tuple[Any, Any]:
    """Every row's user and item, repeats too."""
    frame = table.to_frame() if isinstance(table, Ratings) else table
    if not is_frame(frame):
        raise TypeError("give users and items, or a table that has a column of each")
    frame = as_pandas(frame)
    roles, _ = find_roles(frame, Options(rating=False, time=False, event=False, layout="rows"))
    return frame.iloc[:, roles["user"]], frame.iloc[:, roles["item"]]


def find_roles(frame: pd.DataFrame, options: Options) -> tuple[dict[str, int], bool]:
    """The column of each role, and whether the rating's is named as a count."""
    table, settled = _table_of(frame, options)
    roles = choose_columns(table, settled)
    return roles, is_count(table.names, roles, options)


def _table_of(frame: pd.DataFrame, options: Options) -> tuple[Table, Options]:
    head, width = _Head(frame), frame.shape[1]
    if options.layout is None and not options.names_columns and _looks_wide(frame, head, options):
        raise ValueError(_IS_WIDE)
    # A frame with just the usual names has no column whose profile could matter.
    is_plain = all(name in ("user", "item", "rating", "time") for name in frame.columns)
    first = head.sample if is_plain else head.first_rows(PROFILE_ROWS)
    data = without_closing_totals([*first[head.named :]])
    if head.named or any(isinstance(choice, str) for choice in options.choices.values()):
        return Table(0, width, [str(name).strip() for name in frame.columns], data), options
    table = Table(0, min(width, 500), None, data or [["0"] * width])
    return table, replace(options, header=False, user=options.user or 1)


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
    try:
        seconds = seconds_of(column)
        if not np.isfinite(seconds).all():
            raise ValueError(f"the time at position {np.isfinite(seconds).argmin()} is not a time")
    except (ValueError, TypeError) as fault:
        if required:
            raise
        mind_dropped_times(fault)
        return None
    return seconds
