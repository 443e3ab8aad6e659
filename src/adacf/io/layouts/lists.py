"""Any number of items on each line: after their user, or alone as a basket.

If every line starts with its length, the line's number is the user.
"""

import re
from collections.abc import Iterator
from itertools import groupby, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import Row, is_number
from adacf.io.column import is_list, stacked
from adacf.io.layouts.base import Batch, Reshaped
from adacf.io.load.table import (
    MemoryTable,
    Table,
    renumbered,
)
from adacf.io.names import chosen_columns, usual_columns
from adacf.io.options import Options, warn, warn_of_assumption

_PACKED = re.compile(r"\[?[0-9]+(([ ;|]|, ?)[0-9]+){2,}\]?")  # a whole list in one cell
_ITEM_HEADING = re.compile(r"(?i)(item|product|article|basket|transaction)(s|\(s\))?[ _]?[0-9]*")


def trimmed(table: Table) -> list[Row]:
    return [[cell for cell in table.sample[n] if cell] for n in table.filled]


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
    marks = ",;| " if are_codes else ",;|"  # names have blanks too
    return next((f"[{m}]" for m in marks if 2 * sum(m in c for c in cells) > len(cells)), None)


def starts_with_length(rows: list[Row]) -> bool:
    """As in CiteULike's files, where the line's number is the user."""
    return len(rows) > 3 and all(row[0] == str(len(row) - 1) for row in rows)


def _user_and_items(table: Table, options: Options) -> Table:
    """Of named columns: the user's, and then the items', which is one of lists or all others."""
    if not table.named:
        return table
    names, is_baskets = table.sample[0], options.layout == "baskets" and options.user is None
    every = list(range(len(names)))
    batches = [columns for columns, _ in table.columns(1, len(names), every)]
    arrays = [stacked(parts) for parts in zip(*batches, strict=True)]
    if not arrays:
        return table
    users = [] if is_baskets else usual_columns(names, "user")[:1] or [0]
    if options.user is not None:
        users = chosen_columns(names, options.user, "user")[:1]
    others = [column for column in every if column not in users]
    items = [column for column in others if is_list(arrays[column].type)][:1] or others
    if options.item is not None:
        items = chosen_columns(names, options.item, "item")[:1]
    kept = users + items
    return MemoryTable([arrays[c] for c in kept], [names[c] for c in kept])


def _has_typed_lists(table: Table) -> bool:
    """Their entries are whole items, whatever characters they hold."""
    return isinstance(table, MemoryTable) and any(is_list(a.type) for a in table.arrays)


def read(table: Table, options: Options) -> Reshaped:
    table = _user_and_items(table, options)
    rows = trimmed(table)
    if not rows:
        raise ValueError("it holds no interactions")
    header = table.named or (
        bool(usual_columns(rows[0][:1], "user")) if options.header is None else options.header
    )
    numbered = table.named is None and starts_with_length(rows[header:])
    user = "the line's number, from 0" if numbered else "the first cell of a line"
    separator = None if _has_typed_lists(table) else _separator(rows[header:])
    batches = _batches(table, table.filled[0] + header, numbered, separator)
    lines = [[cell for cell in row if cell] for row in table.sample[table.filled[0] + header :]]
    if not numbered and users_are_items([*filter(None, lines)]):
        finding = "the first cells are taken as users, but seem to be items too"
        warn_of_assumption(finding, "if each line is a basket, give --layout baskets")
    taken = {"user": user, "item": "the rest of the line", "time": "the position in the line"}
    return Reshaped("lists", taken, batches, headed=header)


def users_are_items(rows: list[Row]) -> bool:
    """Numbers on both sides overlap anyway, so there a first cell must also come again."""
    firsts, items = [row[0] for row in rows], {cell for row in rows for cell in row[1:]}
    runs = [first for first, _ in groupby(firsts)]
    come_again, shared = len(set(runs)) < len(runs), len(items.intersection(firsts))
    if all(map(is_number, firsts)):
        return come_again and 2 * shared > len(set(firsts))
    return 4 * shared >= len(set(firsts)) or (come_again and len(set(map(len, rows))) > 2)


def read_baskets(table: Table, options: Options) -> Reshaped:
    if table.named and options.user is not None:  # the baskets have ids of their own
        return read(table, options)
    table = _user_and_items(table, options)
    lines = [n for n, row in enumerate(table.sample) if any(row) and not row[0].startswith("# ")]
    if not lines:
        raise ValueError("it holds no baskets")
    breaks = [n for n, (line, after) in enumerate(pairwise(lines), 1) if after > line + 1]
    above = [cell for n in lines[: breaks[0]] for cell in table.sample[n] if cell] if breaks else []
    below = {cell for n in lines[len(above) :] for cell in table.sample[n]}
    if (
        breaks == [len(above)]
        and len(above) <= 3
        and below.isdisjoint(above)
        and table.named is None
    ):
        warn(f"the lines above the empty one, from {above[0][:40]!r} on, are taken as a title")
        lines = lines[len(above) :]
    first = [cell for cell in table.sample[lines[0]] if cell]
    others = {cell for n in lines[1:] for cell in table.sample[n]}
    is_header = all(map(_ITEM_HEADING.fullmatch, first)) and others.isdisjoint(first)
    is_header &= not any(map(_ITEM_HEADING.fullmatch, others))
    is_header |= first == [*map(str, range(len(first)))] and not any(map(is_number, others))
    header = table.named or (is_header if options.header is None else options.header)
    taken = {"user": "the basket's number, from 1", "item": "the cells of a line"}
    rows = [[cell for cell in table.sample[n] if cell] for n in lines[header:]]
    packed = all(len(row) == 1 for row in rows) or any(row[0].startswith("[") for row in rows)
    packed = packed and not _has_typed_lists(table)
    return Reshaped("baskets", taken, _baskets(table, lines[0] + header, packed), headed=header)


def _baskets(table: Table, start: int, packed: bool) -> Iterator[Batch]:
    before = 0
    for rows, locate in table.ragged(start):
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


def _batches(table: Table, start: int, numbered: bool, separator: str | None) -> Iterator[Batch]:
    before = 0
    for rows, locate in table.ragged(start):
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
