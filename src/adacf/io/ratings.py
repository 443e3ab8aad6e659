"""Ratings and pairs, from any source. docs/data.md lists what is accepted."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.io.alike import for_any_file, for_table
from adacf.io.layouts.base import Batch, Reshaped
from adacf.io.layouts.detect import reshape
from adacf.io.load.sources import FramePart, Part, naming, parts_of, warn_of_encoding
from adacf.io.merge import merged_ratings
from adacf.io.options import ColumnRef, Options, advising, option
from adacf.io.parse import ParsedRows, parse
from adacf.ratings.table import Ratings, is_frame
from adacf.text import from_csv


def read_ratings(
    path: Any,
    *,
    user: ColumnRef = None,
    item: ColumnRef = None,
    rating: ColumnRef = None,
    time: ColumnRef = None,
    layout: str | None = None,
    missing: Any = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    member: str | None = None,
    event: ColumnRef = None,
    weights: Any = None,
    duplicates: str | None = None,
    skip_anonymous: bool | None = None,
    day_first: bool | None = None,
) -> Ratings:
    """Read ratings, counts or interactions from text, JSON, Parquet, a workbook or Matrix Market.

    Every option is found from the file. Where the file leaves one in doubt, a ValueError names it.
    A warning counts whatever is merged or left out.

    Parameters
    ----------
    path : a path, an open file, a folder of parts, or a list of those; or a frame
    user, item, rating, time : str or int
        A column's name, or its position counted from 1. `rating=False` reads interactions, and
        `time=False` leaves times out.
    layout : "rows", "wide", "lists", "sequences" or "baskets"
        One pair a row; a user a row and an item a column; `user item item ...`; the same, with
        the position as the time; or `item item ...`, where each line is a user.
    missing : a number, a text, or a list of them
        What stands for "not rated". Such rows are left out, and counted in `Ratings.unrated`.
        False says that every value is a rating, even one that lies apart from the scale.
    delimiter, decimal, encoding : str
    header : bool
        Whether the first row of the table holds names.
    member : str
        The file in a zip archive, or the sheet in a workbook.
    event : str or int
        The column of event types. `event=False` takes no notice of one.
    weights : a mapping from types to numbers, or a list of types
        Rows of other types are left out. With numbers, the values are counts: each row's weight,
        times its quantity if it has one.
    duplicates : "keep", "last" or "sum"
        What becomes of a repeated pair. By default counts add up, the latest rating stays, and an
        interaction counts once.
        `Ratings.events` has the rows before that.
    skip_anonymous : bool
        Leave out the rows whose user is empty, or a placeholder such as NA. With False, a
        placeholder is a user, however many rows it has.
    day_first : bool
        Whether 02/01/2020 is in January. By default the other dates show it.

    Examples
    --------
    >>> import io
    >>> read_ratings(io.StringIO("Movie;User;Stars\\n007;NA;3,5\\n")).to_frame().values.tolist()
    [['NA', '007', 3.5]]
    """
    options = Options(
        user=user,
        item=item,
        rating=rating,
        time=time,
        layout=layout,
        missing=missing,
        delimiter=delimiter,
        decimal=decimal,
        encoding=encoding,
        header=header,
        member=member,
        event=event,
        weights=weights,
        duplicates=duplicates,
        skip_anonymous=skip_anonymous,
        day_first=day_first,
    )
    return ratings_from(path, options)


def ratings_from(source: Any, options: Options) -> Ratings:
    with parts_of(source) as (name, parts):
        return ratings_in(name, parts, options)


def ratings_in(name: str, parts: list[Part], options: Options) -> Ratings:
    options = for_any_file(options)
    if options.earlier:
        with naming(name):
            tables = (table for part in parts for table in part.tables(options).values())
            options = for_table(options, next(tables))
    return merged_ratings(*parsed_rows(name, parts, options), options, name)


def as_ratings(data: Any, options: Options | None = None) -> Ratings:
    """From Ratings, a frame, or a sparse matrix, in which a stored 0 is a rating."""
    if isinstance(data, Ratings):
        return data.by_index() if data.goes_by_index else data
    if is_frame(data):
        with advising("read_ratings"):
            return ratings_from(data, options or Options())
    if sp.issparse(data) and data.ndim == 2:
        entries = data.tocoo()
        return Ratings.from_indices(entries.row, entries.col, entries.data, entries.shape)
    advice = "collect it first" if hasattr(data, "collect") else "adacf.read_ratings reads a file"
    raise TypeError(
        "ratings must be Ratings, a DataFrame or a sparse matrix, not "
        f"{type(data).__name__}; {advice}"
    )


def read_pairs(source: Any, **given: Any) -> pd.DataFrame:
    """Every row's user and item, repeats too. `attrs` says where they were found."""
    options = Options(rating=False, time=False, event=False, **given)
    with parts_of(source) as (name, parts):
        parsed, reshaped = parsed_rows(name, parts, options)
    users, items = parsed.user_ids[parsed.users], parsed.item_ids[parsed.items]
    pairs = pd.DataFrame({"user": users, "item": items})
    origin = ", ".join(f"{role} from {where}" for role, where in reshaped.taken.items())
    pairs.attrs = {"origin": origin, "headed": reshaped.headed}
    return pairs


def pairs_of(table: Any) -> pd.DataFrame:
    """`read_pairs` for a caller who expects an answer to each row of a table in memory."""
    if isinstance(table, Ratings):
        return table.to_frame()
    if not is_frame(table):
        raise TypeError("give users and items, or a table that has a column of each")
    with advising("read_ratings"):
        pairs = read_pairs(table, layout="rows")
    if len(pairs) < len(table):
        raise ValueError(f"{len(table) - len(pairs):,} rows of the frame have no user and item")
    return pairs


def parsed_rows(name: str, parts: list[Part], options: Options) -> tuple[ParsedRows, Reshaped]:
    """All parts' rows, and how the first was understood."""
    views: list[Reshaped] = []

    def batches() -> Iterator[Batch]:
        for part in parts:
            with naming(part.name):
                if (reshaped := _reshaped(part, options)) is None:
                    continue
                _require_alike(reshaped, views[0] if views else reshaped)
                views.append(reshaped)
                for batch in reshaped.batches:
                    yield batch if len(parts) == 1 else _of_part(batch, part)

    with naming(name):
        parsed = parse(batches(), options)
        # A frame without rows is a fair result of a query; a file without any is a mistake.
        is_fair = views and isinstance(parts[0], FramePart) and not parsed.row_filter.left_out
        if len(parsed.users) == 0 and not is_fair:
            parsed.row_filter.refuse_empty()
    if all(part.text for part in parts):
        parsed = _unguarded(parsed)
    warn_of_encoding(name, parts, chain(parsed.user_ids, parsed.item_ids), "id")
    return parsed, views[0]


def _unguarded(parsed: ParsedRows) -> ParsedRows:
    """A CSV file of ours has an apostrophe before an id that a spreadsheet would run."""

    def restored(codes: np.ndarray, ids: pd.Index) -> tuple[np.ndarray, pd.Index]:
        if ids.dtype.kind == "i" or not any(text.startswith("'") for text in ids):
            return codes, ids
        places, distinct = pd.factorize(np.array([*map(from_csv, ids)], object))
        return places.astype(np.int32)[codes], pd.Index(distinct, dtype=object)

    users, user_ids = restored(parsed.users, parsed.user_ids)
    items, item_ids = restored(parsed.items, parsed.item_ids)
    return replace(parsed, users=users, items=items, user_ids=user_ids, item_ids=item_ids)


def _of_part(batch: Batch, part: Part) -> Batch:
    return replace(batch, locate=lambda row: f"{Path(part.name).name}, {batch.locate(row)}")


def _reshaped(part: Part, options: Options) -> Reshaped | None:
    """Of a workbook, the one sheet that holds ratings. None for a file with nothing in it."""
    tables = {name: table for name, table in part.tables(options).items() if not table.is_blank}
    found, faults = {}, []
    for name, table in tables.items():
        try:
            found[name] = reshape(table, options)
        except ValueError as fault:
            faults.append((sum(map(len, table.sample)), str(fault)))
    if faults and not found:
        raise ValueError(max(faults)[1])
    # Any two columns of notes would pass as interactions, so ratings and headers go first.
    best = max((_evidence(reshaped) for reshaped in found.values()), default=None)
    found = {name: reshaped for name, reshaped in found.items() if _evidence(reshaped) == best}
    if len(found) > 1 or (faults and best == (False, False, True)):
        raise ValueError(
            f"the sheets {list(found if len(found) > 1 else tables)} could each hold the ratings; "
            f"choose with {option('member')}"
        )
    return next(iter(found.values()), None)


def _evidence(reshaped: Reshaped) -> tuple[bool, bool, bool]:
    return "rating" in reshaped.taken, reshaped.headed, reshaped.layout == "rows"


def _require_alike(reshaped: Reshaped, first: Reshaped) -> None:
    """Parts may order named columns as they like, but must hold the same kind of rows."""
    differing = reshaped.taken.keys() ^ first.taken.keys()
    same = reshaped.layout == first.layout and differing <= {"time", "event"}
    by_name = reshaped.headed and first.headed
    if not same or not (by_name or reshaped.positions[:3] == first.positions[:3]):
        raise ValueError(
            "its columns differ from those of the files before it; name only the files that are "
            "parts of one table"
        )
