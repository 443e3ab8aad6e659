"""The one reader of ratings files. docs/file-formats.md lists what it accepts."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd

from adacf.io._cells import Parsed, parse
from adacf.io._containers.files import Part, mind_encoding, naming, parts_of
from adacf.io._grid import Batch, Grid, Reading
from adacf.io._layouts.judge import read_grid
from adacf.io._options import Column, Options, RatingsFileWarning, option
from adacf.io._settle import settle
from adacf.ratings.table import Ratings

__all__ = ["RatingsFileWarning", "read_pairs", "read_ratings"]


def read_ratings(
    path: Any,
    *,
    user: Column = None,
    item: Column = None,
    rating: Column = None,
    time: Column = None,
    layout: str | None = None,
    missing: Any = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    header: bool | None = None,
    member: str | None = None,
    event: Column = None,
    weights: Any = None,
    duplicates: str | None = None,
    skip_anonymous: bool = False,
) -> Ratings:
    """Read ratings, counts or interactions from text, JSON, Parquet, a workbook or Matrix Market.

    Every option is found from the file. Where the file leaves one in doubt, a ValueError names it.
    A warning counts whatever is merged or left out.

    Parameters
    ----------
    path : a path, an open file, a folder of parts, or a list of those
    user, item, rating, time : str or int
        A column's name, or its position counted from 1. `rating=False` reads interactions, and
        `time=False` leaves times out. With `time` named, the latest of a repeated pair stays.
    layout : "rows", "wide", "lists", "sequences" or "baskets"
        One pair a row; a user a row and an item a column; `user item item ...`; the same, with
        the position as the time; or `item item ...`, where each line is a user.
    missing : a number, a text, or a list of them
        What stands for "not rated". Such rows are left out, and counted in `Ratings.unrated`.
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
        What becomes of a repeated pair. By default counts add up, the last rating stays, and an
        interaction counts once. `Ratings.events` has the rows before that.
    skip_anonymous : bool
        Leave out the rows whose user is empty, or a placeholder such as NA.

    Examples
    --------
    >>> import io
    >>> read_ratings(io.StringIO("Movie;User;Stars\\n007;NA;3,5\\n")).to_frame().values.tolist()
    [['NA', '007', 3.5]]
    """
    of_text, of_events = (delimiter, decimal, encoding, header), (event, weights, duplicates)
    options = Options(
        user, item, rating, time, layout, missing, *of_text, member, *of_events, skip_anonymous
    )
    parsed, reading, name = _read(path, options)
    return settle(parsed, reading.taken, reading.counts, options, name, reading.sessions)


def read_pairs(path: Any, user: Column = None, item: Column = None, **options: Any) -> pd.DataFrame:
    """Every row's user and item, repeats too. `attrs` says where they were found."""
    parsed, reading, _ = _read(
        path, Options(user, item, rating=False, time=False, event=False, **options)
    )
    users, items = parsed.user_ids[parsed.users], parsed.item_ids[parsed.items]
    pairs = pd.DataFrame({"user": users, "item": items})
    origin = ", ".join(f"{role} from {where}" for role, where in reading.taken.items())
    pairs.attrs = {"origin": origin, "headed": reading.headed}
    return pairs


def _read(source: Any, options: Options) -> tuple[Parsed, Reading, str]:
    readings: list[Reading] = []

    def batches(parts: list[Part]) -> Iterator[Batch]:
        for part in parts:
            with naming(part.name):
                if (reading := _reading(part, options)) is None:
                    continue
                _require_alike(reading, readings[0] if readings else reading)
                readings.append(reading)
                for batch in reading.batches:
                    yield batch if len(parts) == 1 else _of_part(batch, part)

    with parts_of(source) as (name, parts), naming(name):
        parsed = parse(batches(parts), options)
    mind_encoding(name, parts, chain(parsed.user_ids, parsed.item_ids), "id")
    return parsed, readings[0], name


def _of_part(batch: Batch, part: Part) -> Batch:
    return replace(batch, locate=lambda row: f"{part.path.name}, {batch.locate(row)}")


def _reading(part: Part, options: Options) -> Reading | None:
    """Of a workbook, the one sheet that holds ratings. None for a file with nothing in it."""
    grids: dict[str, Grid] = {
        n: g for n, g in part.grids(options).items() if any(map(any, g.sample))
    }
    found, faults = {}, []
    for name, grid in grids.items():
        try:
            found[name] = read_grid(grid, options)
        except ValueError as fault:
            faults.append((sum(map(len, grid.sample)), str(fault)))
    if faults and not found:
        raise ValueError(max(faults)[1])
    # Any two columns of notes would pass as interactions, so ratings and headers go first.
    best = max((_evidence(reading) for reading in found.values()), default=None)
    found = {name: reading for name, reading in found.items() if _evidence(reading) == best}
    if len(found) > 1 or (faults and best == (False, False, True)):
        raise ValueError(
            f"the sheets {list(found if len(found) > 1 else grids)} could each hold the ratings; "
            f"choose with {option('member')}"
        )
    return next(iter(found.values()), None)


def _evidence(reading: Reading) -> tuple[bool, bool, bool]:
    return "rating" in reading.taken, reading.headed, reading.layout == "rows"


def _require_alike(reading: Reading, first: Reading) -> None:
    """Parts may order named columns as they like, but must hold the same kind of rows."""
    differing = reading.taken.keys() ^ first.taken.keys()
    same = reading.layout == first.layout and differing <= {"time", "event"}
    by_name = reading.headed and first.headed
    if not same or not (by_name or reading.positions[:3] == first.positions[:3]):
        raise ValueError(
            "its columns differ from those of the files before it; name only the files that are "
            "parts of one table"
        )
