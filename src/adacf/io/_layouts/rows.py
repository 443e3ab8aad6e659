"""One user and item a row, perhaps with a rating and a time, among any other columns."""

from collections.abc import Sequence
from dataclasses import dataclass

from adacf.io._columns import (
    distinct,
    find_roles,
    is_one_persons,
    known_roles,
    plain,
    position,
    usual,
)
from adacf.io._grid import Batch, Grid, Reading, Row, is_gap, is_number, numbers
from adacf.io._options import NO_RATING, Options, option, warn
from adacf.io._times import look_like_times

NAME_THEM = "name the columns with --user-column, --item-column and --rating-column"
_UNUSUAL_DELIMITER = f"if they are separated unusually, give {option('delimiter')}"


@dataclass(frozen=True)
class Table:
    start: int  # the first row of data
    width: int
    names: list[str] | None
    data: list[Row]  # the sample's


def read(grid: Grid, options: Options) -> Reading:
    table = find_table(grid, options)
    roles, names = choose_columns(table, options), table.names
    for role in "user", "item":
        grid.refuse_inexact_ids(roles[role])
    # A time that nobody asked for must not make a short row an error.
    least = 1 + max(c for role, c in roles.items() if role != "time" or options.time is not None)
    batches = (
        Batch(dict(zip(roles, columns, strict=True)), locate, grid.verbatim)
        for columns, locate in grid.columns(table.start, table.width, list(roles.values()), least)
    )
    taken = {role: repr(names[c]) if names else f"column {c + 1}" for role, c in roles.items()}
    counts = is_count(names, roles, options)
    return Reading("rows", taken, batches, counts, tuple(roles.values()), names is not None)


def is_count(names: list[str] | None, roles: dict[str, int], options: Options) -> bool:
    """Whether the rating's column was taken for being named as a count."""
    found = names is not None and "rating" in roles and options.rating is None
    return found and not usual([(names or [])[roles["rating"]]], "rating")


def find_table(grid: Grid, options: Options) -> Table:
    """Where the table starts, and its header if it has one."""
    rows, filled = grid.sample, grid.filled
    if rows and rows[0][:4] == ["", "0", "1", "2"]:  # pandas' index and default names
        rows = [["", "user", "item", "rating", *rows[0][4:]], *rows[1:]]
    at = 0 if grid.named else None if options.header is False else header_row(rows, filled, options)
    if at is None and options.header and filled:
        at = filled[0]
    below = filled if at is None else [number for number in filled if number > at]
    if not below and at is not None:
        return Table(at + 1, len(rows[at]), rows[at], [])
    if not below:
        raise ValueError(f"it needs a user and an item column, but has one; {_UNUSUAL_DELIMITER}")
    data: list[Row] = [rows[number] for number in below]
    widths = [len(row) for row in data]
    width = max(widths, key=lambda cells: (widths.count(cells), cells > 2))
    if at is None:
        return Table(below[0], width, None, data)
    names = _aligned(list(rows[at]), [row for row in data if len(row) == width])
    return Table(at + 1, len(names), names, data)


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
    if len(names) == width - 1 and _is_row_number(data):  # R names no index column
        return ["", *names]
    return names


def _is_row_number(data: Sequence[Row]) -> bool:
    first = [row[0] for row in data]
    return any(first == [str(n) for n in range(base, base + len(first))] for base in (0, 1))


def choose_columns(table: Table, options: Options) -> dict[str, int]:
    if table.names is None:
        return _by_order(table, options)
    if options.header and table.data and not known_roles(table.names, options.choices):
        return _by_order(table, options)
    roles = find_roles(table.names, options.choices)
    if options.user is None and _is_a_title(table, roles):
        find_roles([name for name in table.names if plain(name) != "name"], options.choices)
    if "rating" not in roles and options.rating is None:
        _mind_unnamed_ratings(table, roles)
    return roles


def _is_a_title(table: Table, roles: dict[str, int]) -> bool:
    """Whether the user's column is a "name" that goes one to one with the item's id."""
    names, user, item = table.names or [], roles["user"], roles["item"]
    pairs = {(row[user], row[item]) for row in table.data if len(row) > max(user, item)}
    one_to_one = len(pairs) > 1 and all(
        len(set(side)) == len(pairs) for side in zip(*pairs, strict=True)
    )
    is_id = plain(names[item]).endswith(("id", "isbn", "asin", "sku"))
    return plain(names[user]) == "name" and is_id and one_to_one


def _mind_unnamed_ratings(table: Table, roles: dict[str, int]) -> None:
    """Taking ratings for clicks would lose them without a word."""
    names = table.names or []
    others = [c for c, name in enumerate(names) if name and c not in roles.values()]
    for column in others:
        values = numbers(table.data, column)
        is_scale = (
            values and max(map(abs, values)) <= 100 and not plain(names[column]).endswith("id")
        )
        if is_scale and (len(others) == 1 or len(set(values)) > 1):
            doubt = (
                f"no column has a usual name for a rating, but {names[column]!r} may be one; "
                f"take it with {option('rating')}, or read interactions with {NO_RATING}"
            )
            if len(others) == 1:
                raise ValueError(doubt)
            return warn(doubt)


def _by_order(table: Table, options: Options) -> dict[str, int]:
    """Without a header the order is user, item, rating, time, unless the values cast doubt."""
    first, width = table.data[0], table.width
    data = [row for row in table.data if len(row) == width]
    if width < 2:
        raise ValueError(f"it needs a user and an item column, but has one; {_UNUSUAL_DELIMITER}")
    words = [
        c
        for c, cell in enumerate(first)
        if not is_gap(cell) and cell.lower() not in options.markers
    ]
    may_be_names = options.header is None and not any(map(is_number, first))
    named = any(len(first[c]) > 3 for role in ("user", "item") for c in usual(first, role))
    if may_be_names and (named or any(numbers(data[1:], column) for column in words)):
        raise ValueError(
            f"the first row ({', '.join(first[:8])}) has no rating or usual column names; "
            f"if it is a header, {NAME_THEM}, or give --header with their positions"
        )
    used = [c for c in range(width) if any(row[c] for row in data)] or [0]
    margin, end = min(used[0], width - 2), used[-1] + 1
    roles = {"user": margin, "item": margin + 1}
    times = [c for c in range(margin + 2, end) if look_like_times([row[c] for row in data])]
    only_a_time = end == margin + 3 and bool(times)
    if options.rating is None and margin + 2 < end and not only_a_time:
        roles["rating"] = margin + 2
    if options.time is None and len(times) == 1:
        roles["time"] = times[0]
    if "rating" in roles and options.user is None and options.item is None:
        refuse_doubtful_order([row[margin:] for row in data])
    given = {
        role: position(choice, role, width)
        for role, choice in options.choices.items()
        if choice is not None and choice is not False
    }
    if "time" not in given and roles.get("time") in (*given.values(), roles.get("rating")):
        roles.pop("time", None)
    if "time" in given and roles.get("rating") == given["time"]:
        del roles["rating"]
    return distinct(
        {role: (roles | given)[role] for role in options.choices if role in roles | given}
    )


def refuse_doubtful_order(data: list[Row]) -> None:
    third, fourth = numbers(data, 2), numbers(data, 3)
    if third and min(third) > 1e8:
        raise ValueError(f"it has no header, and column 3 looks like times; use {option('rating')}")
    or_wide = f"; if it has a user a row and an item a column, give {option('layout')}"
    if len(data) > 2 and fourth and max(fourth) < 1e6 and _is_row_number(data):
        raise ValueError(
            f"it has no header, and column 1 may be a row number; {NAME_THEM}{or_wide}"
        )
    if len(data) > 2 and fourth and 5 in fourth and set(fourth) <= {0, 5}:
        raise ValueError(
            "it has no header, and column 4 may be the decimals of column 3; quote the ratings, "
            f"or confirm column 3 with {option('rating')}"
        )
