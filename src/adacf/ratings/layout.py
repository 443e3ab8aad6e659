"""Where a table starts and which columns to read, judged from its first rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from adacf.ratings.columns import Choices, distinct, find_columns, known_roles, option, position

Row = Sequence[str]
SAMPLE_ROWS = 200

_NUMBER = re.compile(r"[-+\u2212]?(\d+([.,]\d*)?|[.,]\d+)([eE][-+]?\d+)?")
_NAME_THEM = "name the columns with --user-column, --item-column and --rating-column"


@dataclass(frozen=True)
class Layout:
    start: int  # the first row of data
    width: int
    columns: list[int]  # of each role


def _is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def _number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def is_note(row: Row) -> bool:
    """An empty row, a comment, or a title of one cell."""
    filled = [cell for cell in row if cell]
    if len(filled) == 1 and not _is_number(filled[0]):
        return True
    return not filled or bool(re.match(r"[#%](\s|$)", row[0]))


def find_layout(rows: Sequence[Row], choices: Choices, header: bool | None) -> Layout:
    """`rows` are the first rows, trimmed, empty ones too. `header` overrides the judgement."""
    if rows and list(rows[0][:4]) == ["", "0", "1", "2"]:  # pandas' index and default names
        rows = [["", "user", "item", "rating", *rows[0][4:]], *rows[1:]]
    filled = [number for number, row in enumerate(rows) if not is_note(row)]
    at = None if header is False else _header_row(rows, filled, choices)
    if at is None and header and filled:
        at = filled[0]
    below = filled if at is None else [number for number in filled if number > at]
    if not below:
        if at is None and any(map(any, rows)):
            raise ValueError(
                f"it needs {len(choices)} columns, but has one; "
                "if they are separated unusually, give --delimiter (delimiter= in Python)"
            )
        raise ValueError("it holds no ratings")
    data = [rows[number] for number in below]
    widths = [len(row) for row in data]
    width = max(widths, key=widths.count)
    if at is None:
        return Layout(below[0], width, _unnamed_columns(data, width, choices, header))
    names = _aligned(list(rows[at]), [row for row in data if len(row) == width])
    return Layout(at + 1, len(names), find_columns(names, choices))


def _header_row(rows: Sequence[Row], filled: list[int], choices: Choices) -> int | None:
    """The row with the most known names, above the first row that looks like data."""
    best, most = None, 0
    for number in filled[:30]:
        row = rows[number]
        numbers = sum(map(_is_number, row))
        roles = known_roles(row, choices)
        if numbers and len(row) >= len(choices) and roles < len(choices):
            if len(row) == len(rows[filled[-1]]) and sum(map(bool, row)) >= len(choices):
                break
            continue
        if roles > most:
            best, most = number, roles
    return best if most >= min(2, len(choices)) else None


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


def _unnamed_columns(
    data: list[Row], width: int, choices: Choices, header: bool | None
) -> list[int]:
    """Without a header the order is user, item, rating, unless the values cast doubt on it."""
    if width < len(choices):
        raise ValueError(
            f"it needs {len(choices)} columns ({', '.join(choices)}), but has {width}; "
            "if they are separated unusually, give --delimiter (delimiter= in Python)"
        )
    first, data = data[0], [row for row in data if len(row) == width]
    if header is None and len(data) > 1 and not any(map(_is_number, first)):
        numeric = [all(_is_number(row[c]) for row in data[1:]) for c in range(width)]
        if any(numeric):
            raise ValueError(
                f"the first row ({', '.join(first[:8])}) has no rating and no usual column names; "
                f"if it is a header, {_NAME_THEM}, or give --header with their positions"
            )
    margin = next(c for c in range(width) if any(row[c] for row in data))
    margin = min(margin, width - len(choices))
    if all(choice is None for choice in choices.values()) and "rating" in choices:
        _refuse_doubtful_order([row[margin:] for row in data])
    return distinct(
        [
            margin + place if choice is None else position(choice, role, width)
            for place, (role, choice) in enumerate(choices.items())
        ]
    )


def _refuse_doubtful_order(data: list[Row]) -> None:
    def numbers(column: int) -> list[float]:
        cells = [row[column] for row in data] if column < len(data[0]) else []
        return [_number(cell) for cell in cells] if all(map(_is_number, cells)) else []

    third, fourth = numbers(2), numbers(3)
    if third and min(third) > 1e8:
        raise ValueError(f"it has no header, and column 3 looks like times; use {option('rating')}")
    if len(data) > 2 and fourth and max(fourth) < 1e6 and _is_row_number(data):
        raise ValueError(f"it has no header, and column 1 may be a row number; {_NAME_THEM}")
    if len(data) > 2 and fourth and 5 in fourth and set(fourth) <= {0, 5}:
        raise ValueError(
            "it has no header, and column 4 may be the decimals of column 3; quote the ratings, "
            f"or confirm column 3 with {option('rating')}"
        )
