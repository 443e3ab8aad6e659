"""Any number of items on each line: after their user, or alone as a basket."""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io._columns import usual
from adacf.io._grid import Batch, Grid, Reading, Row, is_number, renumbered
from adacf.io._options import Options, doubt, warn

_PACKED = re.compile(r"\[?[0-9]+(([ ;|]|, ?)[0-9]+){2,}\]?")  # a whole list in one cell
_ITEM_HEADING = re.compile(r"(?i)(item|product|article|basket|transaction)(s|\(s\))?[ _]?[0-9]*")


def trimmed(grid: Grid) -> list[Row]:
    return [[cell for cell in grid.sample[n] if cell] for n in grid.filled]


def is_packed(rows: list[Row]) -> bool:
    lists = [row for row in rows if len(row) == 2 and _PACKED.fullmatch(row[1])]
    return all(len(row) <= 2 for row in rows) and 3 * len(lists) > len(rows)


def _separator(rows: list[Row]) -> str | None:
    """The pattern between the items, if each line has them all in one cell."""
    if is_packed(rows):
        return r"[][ ,;|]+"
    if any(len(row) > 2 for row in rows):
        return None
    cells = [cell for row in rows for cell in row[1:]]
    if cells and all(cell.startswith("[") for cell in cells):
        return r"""^\[['"]?|['"]?\]$|['"]?, ?['"]?"""
    are_codes = all(re.search(r"\d", part) for cell in cells for part in cell.split())
    marks = ",;|" + " " * are_codes  # names have blanks too
    return next((f"[{m}]" for m in marks if 2 * sum(m in c for c in cells) > len(cells)), None)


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
    batches = _batches(grid, grid.filled[0] + header, numbered, _separator(rows[header:]))
    lines = [[cell for cell in row if cell] for row in grid.sample[grid.filled[0] + header :]]
    if not numbered and users_are_items([*filter(None, lines)]):
        finding = "the first cells are taken as users, but seem to be items too"
        doubt(finding, "if each line is a basket, give --layout baskets", stop=False)
    taken = {"user": user, "item": "the rest of the line", "time": "the position in the line"}
    return Reading("lists", taken, batches, headed=header)


def users_are_items(rows: list[Row]) -> bool:
    """Numbers on both sides overlap anyway, so there a first cell must also come again."""
    firsts, items = [row[0] for row in rows], {cell for row in rows for cell in row[1:]}
    runs = [first for first, _ in groupby(firsts)]
    come_again, shared = len(set(runs)) < len(runs), len(items.intersection(firsts))
    if all(map(is_number, firsts)):
        return come_again and 2 * shared > len(set(firsts))
    return 4 * shared >= len(set(firsts)) or (come_again and len(set(map(len, rows))) > 2)


def read_baskets(grid: Grid, options: Options) -> Reading:
    lines = [n for n, row in enumerate(grid.sample) if any(row) and not row[0].startswith("# ")]
    if not lines:
        raise ValueError("it holds no baskets")
    breaks = [n for n, (line, after) in enumerate(pairwise(lines), 1) if after > line + 1]
    above = [cell for n in lines[: breaks[0]] for cell in grid.sample[n] if cell] if breaks else []
    below = {cell for n in lines[len(above) :] for cell in grid.sample[n]}
    if breaks == [len(above)] and len(above) <= 3 and below.isdisjoint(above) and not grid.named:
        warn(f"the lines above the empty one, from {above[0][:40]!r} on, are taken as a title")
        lines = lines[len(above) :]
    first = [cell for cell in grid.sample[lines[0]] if cell]
    others = {cell for n in lines[1:] for cell in grid.sample[n]}
    is_header = all(map(_ITEM_HEADING.fullmatch, first)) and others.isdisjoint(first)
    is_header &= not any(map(_ITEM_HEADING.fullmatch, others))
    is_header |= first == [*map(str, range(len(first)))] and not any(map(is_number, others))
    header = grid.named or (is_header if options.header is None else options.header)
    taken = {"user": "the basket's number, from 1", "item": "the cells of a line"}
    rows = [[cell for cell in grid.sample[n] if cell] for n in lines[header:]]
    packed = all(len(row) == 1 for row in rows) or any(row[0].startswith("[") for row in rows)
    return Reading("baskets", taken, _baskets(grid, lines[0] + header, packed), headed=header)


def _baskets(grid: Grid, start: int, packed: bool) -> Iterator[Batch]:
    before = 0
    for rows, locate in grid.ragged(start):
        cells, line = rows.flatten().fill_null(""), rows.value_parent_indices().to_numpy()
        if packed:  # a whole basket in one cell, perhaps as code writes a list
            parts = pc.split_pattern(cells, ",")
            line = line[parts.value_parent_indices().to_numpy()]
            cells = pc.utf8_trim(parts.flatten(), "[]'\" ")
        kept = pc.not_equal(pc.utf8_trim_whitespace(cells), "").to_numpy(zero_copy_only=False)
        numbers = before + np.cumsum(np.diff(line[kept], prepend=-1) > 0)
        pairs = {"user": pa.array(numbers).cast(pa.string()), "item": cells.filter(kept)}
        yield Batch(pairs, renumbered(locate, line[kept]))
        before = numbers.max(initial=before)


def _batches(grid: Grid, start: int, numbered: bool, separator: str | None) -> Iterator[Batch]:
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
        if separator:
            parts = pc.split_pattern_regex(items, separator)
            whole = parts.value_parent_indices().to_numpy()
            items, owner, line = parts.flatten(), owner[whole], line[whole]
        kept = pc.not_equal(pc.utf8_trim_whitespace(items), "").to_numpy(zero_copy_only=False)
        pairs = {"user": users.take(owner[kept]), "item": items.filter(kept)}
        yield Batch(pairs, renumbered(locate, line[kept]))
        before += len(users)
