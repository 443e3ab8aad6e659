"""One person's export of ratings, which has no user column."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io.cells import GAPS
from adacf.io.column import Column
from adacf.io.free_table import EXPORT_IDS, TITLES, FreeTable, read_free_table
from adacf.io.load.frame import frame_table
from adacf.io.load.sources import naming
from adacf.io.load.table import rows_from
from adacf.io.names import (
    ambiguous_role,
    chosen_columns,
    normalized_name,
    usual_columns,
)
from adacf.io.numbers import NumberParser
from adacf.io.options import ColumnRef, Options
from adacf.io.times import seconds_of
from adacf.io.titles import finder
from adacf.ratings.ids import encode, text_of

ToSeconds = Callable[[pa.Array], np.ndarray]


def read_history(
    path: Any,
    known: Any = None,
    *,
    labels: pd.Series | None = None,
    item: ColumnRef = None,
    rating: ColumnRef = None,
    **options: Any,
) -> pd.DataFrame:
    """One person's export, as from Goodreads, Letterboxd or IMDb, for `recommend_new`.

    Parameters
    ----------
    path : a path or an open file
    known : ids, such as `model.item_ids_`
        An export names each item in several ways. The column that matches most of these is taken.
    labels : Series of titles by id
        Lets titles stand for ids.
    item, rating, and the other options : as for `read_ratings`

    Returns the columns item and, where the file has them, rating and time. Unrated rows are left
    out: those without a rating, and those with Goodreads' 0.
    """
    given = Options(item=item, rating=rating, **options)
    table = read_free_table(path, given)
    with naming(table.source):
        where, items = _items(table, given, known, labels)
        history, taken = pd.DataFrame({"item": items}), [f"item from {where}"]
        if (column := _column(table, given, "time")) is not None:
            try:
                history["time"] = seconds_of(table.arrays[column])
                taken.append(f"time from {table.column_name(column)}")
            except ValueError:
                if given.time is not None:
                    raise
        if (column := _column(table, given, "rating")) is not None:
            history["rating"] = _ratings(table, column, given)
            taken.insert(1, f"rating from {table.column_name(column)}")
    history = history[history["item"] != ""]
    history = history.dropna(subset=history.columns.intersection(["rating"])).reset_index(drop=True)
    history.attrs["origin"] = ", ".join(taken)
    return history


def history_columns(
    frame: Any, seconds: ToSeconds
) -> tuple[Any, np.ndarray | None, np.ndarray | None]:
    """The items of a history that has the model's own ids; and any ratings and times.

    Unrated rows are left out, as by `read_history`.
    """
    options = Options(layout="rows")
    loaded = frame_table(frame, options)
    table = FreeTable(loaded.arrays, loaded.names)
    if (item := _column(table, options, "item")) is None:
        raise ambiguous_role(table.names or [], "item", several=False)
    items = Column(table.arrays[item], verbatim=True).texts().to_numpy(zero_copy_only=False)
    rating, time = _column(table, options, "rating"), _column(table, options, "time")
    times = None if time is None else seconds(table.arrays[time])
    if rating is None:
        return items, None, times
    ratings = _ratings(table, rating, options)
    is_rated = ~np.isnan(ratings)
    return items[is_rated], ratings[is_rated], None if times is None else times[is_rated]


def _column(table: FreeTable, options: Options, role: str) -> int | None:
    names, choice = table.names or [""] * len(table.arrays), options.choices[role]
    if choice is not None:
        return None if choice is False else chosen_columns(names, choice, role)[0]
    if table.names is None:
        return {"item": 0, "rating": 1 if len(names) > 1 else None}.get(role)
    found = usual_columns(names, role)
    if role == "rating" and not found:
        found = usual_columns(names, "count")
    return next(iter(found), None)


def _ratings(table: FreeTable, column: int, options: Options) -> np.ndarray:
    """NaN where an item is not rated."""
    markers = [*options.markers, *GAPS]
    if table.names and normalized_name(table.names[column]) in ("myrating", "myscore"):
        markers.append("0")
    parser = NumberParser(replace(options, missing=markers))
    ratings = parser.parse(Column(table.arrays[column]), np.ones(len(table), bool), rows_from(1))
    parser.finish()
    return ratings


def _items(
    table: FreeTable, options: Options, known: Any, labels: pd.Series | None
) -> tuple[str, pd.Series]:
    def texts(column: int) -> pd.Series:
        return pd.Series(Column(table.arrays[column]).texts().tolist(), dtype=object)

    names, ways = table.names or [], (*EXPORT_IDS, *TITLES)
    first = _column(table, options, "item")
    columns = [] if first is None else [first]
    if options.item is None:
        columns += [
            column
            for column, name in enumerate(names)
            if usual_columns([name], "item") or normalized_name(name) in ways
        ]
    if not columns:
        raise ambiguous_role(names, "item", several=False)
    years = [texts(column) for column, name in enumerate(names) if normalized_name(name) == "year"]
    find = finder(pd.Series() if labels is None else labels)

    def as_id(title: str) -> str:
        return found[0] if len(found := find(title)) == 1 else title

    forms = []
    for column in dict.fromkeys(columns):
        cells = texts(column)
        spellings = [
            cells.str.replace(r"^(0|[1-9][0-9]*)\.0+$", r"\1", regex=True),
            cells,
            cells.str.removeprefix("tt"),
            cells.str.removeprefix("tt").str.lstrip("0"),
        ]
        for full in (*(cells + " (" + year + ")" for year in years), cells):
            spellings += [full, full.map(as_id)]
        forms += [(table.column_name(column), spelling) for spelling in spellings]
    ids = set() if known is None else set(map(text_of, encode(known, "item")[1]))
    # Small numbers match by chance, so titles go first where they match half as often.
    return max(
        forms, key=lambda form: form[1].isin(ids).sum() * (1 + (normalized_name(form[0]) in TITLES))
    )
