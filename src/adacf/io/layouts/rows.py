"""One user and item a row, perhaps with a rating and a time, among any other columns."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import pyarrow as pa

from adacf.io.cells import Row, is_note, is_number, is_total
from adacf.io.clock import with_clock
from adacf.io.column import as_text
from adacf.io.events import closing_totals
from adacf.io.layouts.base import Batch, Reshaped
from adacf.io.load.table import (
    PROFILE_ROWS,
    Table,
)
from adacf.io.names import is_one_persons, known_roles
from adacf.io.options import Options
from adacf.io.order import ORDER_ROLES
from adacf.io.profile import Head
from adacf.io.roles import (
    UNUSUAL_DELIMITER,
    choose_columns,
    is_count,
    is_row_number,
    names_count,
    session_columns,
)


def read(table: Table, options: Options) -> Reshaped:
    head = find_head(table, options)
    roles, names = choose_columns(head, options), head.names
    # A time or an event that nobody asked for must not make a short row an error.
    optional = {"clock", *(role for role in ("time", "event") if getattr(options, role) is None)}
    least = 1 + max(column for role, column in roles.items() if role not in optional)
    counts = names_count(names, roles)
    batches = (
        Batch(_cells(dict(zip(roles, columns, strict=True))), locate, table.verbatim, counts)
        for columns, locate in table.columns(head.start, head.width, list(roles.values()), least)
    )
    taken = {role: repr(names[c]) if names else f"column {c + 1}" for role, c in roles.items()}
    if "clock" in taken:
        taken["time"] += f" and {taken.pop('clock')}"
    positions = tuple(column for role, column in roles.items() if role != "event")
    return Reshaped(
        "rows",
        taken,
        _without_totals(batches),
        is_count(names, roles, options),
        positions,
        names is not None,
        {role: names[column] for role, column in roles.items()} if names else {},
        session_columns(head, roles),
    )


def _cells(by_role: dict[str, pa.Array]) -> dict[str, pa.Array]:
    """A date and a time of day are one time. A rank or a score is parsed as a rating is."""
    if "clock" in by_role:
        by_role["time"] = with_clock(by_role["time"], by_role.pop("clock"))
    return {"rating" if role in ORDER_ROLES else role: cells for role, cells in by_role.items()}


def trec_names(table: Table) -> list[str] | None:
    """TREC's runs and judgements have no header, and a constant in their second column."""
    data: list[Row] = [table.sample[n] for n in table.filled]
    if table.named or len({tuple(row[1:2]) for row in data}) != 1 or len(data[0]) not in (4, 6):
        return None
    widths, columns = set(map(len, data)), Head(0, len(data[0]), None, data).columns
    is_usual, users_repeat = data[0][1] in ("0", "Q0"), columns[0].cardinality < len(data)
    is_named_run = (columns[-1].type, columns[-1].cardinality) == ("text", 1)
    if widths == {6} and (data[0][1] == "Q0" or (is_usual and is_named_run)):
        return ["user", "", "item", "rank", "score", "run"]
    # Two of three signs: a file that is sorted by item starts with a constant column too, but has
    # each user once there, and then a rating.
    is_rated = columns[2].is_scale(10)
    is_judged = is_usual + users_repeat + (not is_rated) >= 2
    if widths == {4} and is_judged and columns[3].is_scale(10):
        return ["user", "", "item", "relevance"]
    return None


def _without_totals(batches: Iterator[Batch]) -> Iterator[Batch]:
    last = None
    for batch in batches:
        if len(batch.cells["user"]) or last is None:
            if last:
                yield last
            last = batch
    if last:
        ends = {
            role: as_text(cells[-20:]).fill_null("").to_pylist()
            for role, cells in last.cells.items()
        }
        end = len(last.cells["user"]) - closing_totals(ends)
        yield replace(last, cells={role: cells[:end] for role, cells in last.cells.items()})


def find_head(table: Table, options: Options) -> Head:
    """Where the table starts, and its header if it has one."""
    rows, filled = table.sample, table.filled
    if rows and rows[0][:4] == ["", "0", "1", "2"]:  # pandas' index and default names
        rows = [["", "user", "item", "rating", *rows[0][4:]], *rows[1:]]
    at = (
        0 if table.named else None if options.header is False else header_row(rows, filled, options)
    )
    if at is None and options.header and filled:
        at = filled[0]
    below = filled if at is None else [number for number in filled if number > at]
    if not below and at is not None:
        return Head(at + 1, len(rows[at]), rows[at], [])
    if not below and table.named is False:  # an empty frame
        return Head(0, 2, ["user", "item"], [])
    if not below:
        raise ValueError(f"it needs a user and an item column, but has one; {UNUSUAL_DELIMITER}")
    data: list[Row] = [rows[number] for number in below]
    widths = [len(row) for row in data]
    width = max(widths, key=lambda cells: (widths.count(cells), cells > 2))
    data += [row for row in table.first_rows(PROFILE_ROWS)[len(rows) :] if not is_note(row)]
    data = without_closing_totals(data)
    if at is None:
        return Head(below[0], width, trec_names(table), data)
    names = _aligned(list(rows[at]), [row for row in data if len(row) == width] or data)
    return Head(at + 1, len(names), names, data)


def without_closing_totals(data: list[Row]) -> list[Row]:
    """Their labels would make a column of numbers or dates look like text."""
    while len(data) > 1 and is_total(next(filter(None, data[-1]), "")):
        data = data[:-1]
    return data


def header_row(rows: Sequence[Row], filled: list[int], options: Options) -> int | None:
    """The row with the most known names, above the first row that looks like data."""
    best, most, needed = None, 0, 2 if options.rating is False else 3
    for number in filled[:30]:
        row = rows[number]
        roles = known_roles(row, options.choices)
        if any(map(is_number, row)) and len(row) >= needed and roles < needed:
            if len(row) == len(rows[filled[-1]]) and sum(map(bool, row)) >= needed:
                break
            continue
        if roles > most:
            best, most = number, roles
    is_export = best is not None and is_one_persons(rows[best])
    return best if most >= 2 or is_export else None


def _aligned(names: list[str], data: list[Row]) -> list[str]:
    """The header, made as wide as the data where the difference can mean only one thing."""
    width = len(data[0])
    while len(names) > width and not names[-1]:
        names.pop()
    if len(names) < width and not any(any(row[len(names) :]) for row in data):
        return names + [""] * (width - len(names))
    if len(names) == width - 1 and is_row_number(data):  # R names no index column
        return ["", *names]
    return names
