"""A user, and then any number of items, on each line."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io._columns import usual
from adacf.io._grid import Batch, Grid, Reading, Row, renumbered
from adacf.io._options import Options

_PACKED = re.compile(r"\[?[0-9]+(([ ;|]|, ?)[0-9]+){2,}\]?")  # a whole list in one cell


def trimmed(grid: Grid) -> list[Row]:
    return [[cell for cell in grid.sample[n] if cell] for n in grid.filled]


def is_packed(rows: list[Row]) -> bool:
    lists = [row for row in rows if len(row) == 2 and _PACKED.fullmatch(row[1])]
    return all(len(row) <= 2 for row in rows) and 3 * len(lists) > len(rows)


def starts_with_length(rows: list[Row]) -> bool:
    """As in CiteULike's files, where the line's number is the user."""
    return len(rows) > 3 and all(row[0] == str(len(row) - 1) for row in rows)


def read(grid: Grid, options: Options) -> Reading:
    rows = trimmed(grid)
    if not rows:
        raise ValueError("it holds no interactions")
    header = grid.named or (
        bool(usual(rows[0][:1], "user")) if options.header is None else options.header
    )
    numbered = starts_with_length(rows[header:])
    user = "the line's number, from 0" if numbered else "the first cell of a line"
    batches = _batches(grid, grid.filled[0] + header, numbered, is_packed(rows[header:]))
    return Reading("lists", {"user": user, "item": "the rest of the line"}, batches, headed=header)


def _batches(grid: Grid, start: int, numbered: bool, packed: bool) -> Iterator[Batch]:
    before = 0
    for rows, locate in grid.ragged(start):
        cells, line = rows.flatten().fill_null(""), rows.value_parent_indices().to_numpy()
        is_user = np.diff(line, prepend=-1) > 0
        users = pc.utf8_rtrim(cells.filter(is_user), ":")
        if numbered:
            users = pa.array(before + np.arange(len(users))).cast(pa.string())
        items, owner, line = (
            cells.filter(~is_user),
            np.cumsum(is_user)[~is_user] - 1,
            line[~is_user],
        )
        if packed:
            parts = pc.split_pattern_regex(items, r"[][ ,;|]+")
            whole = parts.value_parent_indices().to_numpy()
            items, owner, line = parts.flatten(), owner[whole], line[whole]
        kept = pc.not_equal(pc.utf8_trim_whitespace(items), "").to_numpy(zero_copy_only=False)
        pairs = {"user": users.take(owner[kept]), "item": items.filter(kept)}
        yield Batch(pairs, renumbered(locate, line[kept]))
        before += len(users)
