"""A small table of free text, such as a catalogue or one person's export, with every cell."""

import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import Row, is_number, is_total, text_array
from adacf.io.column import Column, is_list, stacked, text_rows
from adacf.io.events import warn_of_total
from adacf.io.load.delimited import TextTable
from adacf.io.load.sources import FilePart, FramePart, Part, naming, parts_of, warn_of_encoding
from adacf.io.load.table import (
    PROFILE_ROWS,
    Table,
)
from adacf.io.load.text import TextFile
from adacf.io.names import name_words, normalized_name, usual_columns
from adacf.io.options import Options, option
from adacf.io.profile import Head, Profile

TITLES = ("title", "name", "booktitle", "movietitle", "label", "itemname", "productname")
EXPORT_IDS = ("const", "isbn13", "letterboxduri", "id")
_CATALOGUE = re.compile(r"(?i)(^|[^a-z])(movie|item|product|article|book|title|catalog|meta)")


@dataclass(frozen=True)
class FreeTable:
    arrays: list[pa.Array]
    names: list[str] | None  # None without a header
    source: str = ""  # what to call it

    def __len__(self) -> int:
        return len(self.arrays[0])

    def column_name(self, column: int) -> str:
        return repr(self.names[column]) if self.names else f"column {column + 1}"

    def profiles(self) -> list[Profile]:
        """A list says nothing of ids or titles, and a long one is slow to write out."""
        heads = [array[:PROFILE_ROWS] for array in self.arrays]
        heads = [pa.repeat("[]", len(head)) if is_list(head.type) else head for head in heads]
        return Head(0, len(heads), self.names, [*text_rows(heads)]).columns

    def take(self, rows: np.ndarray) -> "FreeTable":
        return replace(self, arrays=[array.take(rows) for array in self.arrays])


def read_free_table(source: Any, options: Options, shares_encoding: bool = False) -> FreeTable:
    """An encoding that it shares with other files applies only if this one is not UTF-8."""
    options = replace(options, catalogue=True)
    own = replace(options, encoding=None) if shares_encoding else options
    with parts_of(source) as (name, parts), naming(name):
        tables = [_read_part(part, own) for part in parts]
        if own != options and any(part.text and part.text.is_legacy for part in parts):
            tables = [_read_part(part, options) for part in parts]
        table = _joined([table for table in tables if table is not None])
    texts = (text for a in table.arrays if a.type == pa.string() for text in a.drop_null().tolist())
    warn_of_encoding(name, parts, texts, "text")
    return replace(table, source=name)


def _joined(tables: list[FreeTable]) -> FreeTable:
    """The parts may order named columns as they like."""
    if not tables:
        raise ValueError("it is empty")
    first = tables[0]
    if len(tables) == 1:
        return first
    keys = [table.names or [*map(str, range(len(table.arrays)))] for table in tables]
    if any(set(own) != set(keys[0]) for own in keys):
        raise ValueError("its files differ in their columns; name just one")
    arrays = [
        stacked([table.arrays[own.index(key)] for table, own in zip(tables, keys, strict=True)])
        for key in keys[0]
    ]
    return replace(first, arrays=arrays)


def _read_part(part: Part, options: Options) -> FreeTable | None:
    if isinstance(part, FilePart):
        options = replace(options, member=options.member or _likely_member(part))
        if part.kind(options) == "json" and part.text and (items := _json_mapping(part.text)):
            return _read_part(FramePart(pd.DataFrame(items, dtype=object)), options)
    tables = {name: table for name, table in part.tables(options).items() if not table.is_blank}
    if not tables:
        return None
    likeliest = max(tables, key=lambda n: (bool(_CATALOGUE.search(n)), bool(tables[n].filled)))
    table = tables[likeliest]
    at, has_header = _first_row(table, options)
    first = table.sample[at]
    names, start = (first, at + 1) if has_header else (None, at)
    widths = Counter(len(table.sample[n]) for n in table.filled if n >= at)
    width = len(first)
    if widths and not has_header:
        # A comma in a title adds a cell, so the shortest usual line has the true width.
        width = min(w for w, n in widths.items() if 5 * n >= widths.total() or w == len(first))
    if isinstance(table, TextTable):
        arrays = _text_columns(table, start, width, names)
    else:
        batches = [columns for columns, _ in table.columns(start, width, [*range(width)])]
        arrays = [stacked(parts) for parts in zip(*batches, strict=True)]
        arrays = arrays or [text_array([]) for _ in range(width)]
    return _without_empty_rows_and_totals(FreeTable([*map(_unwrapped, arrays)], names))


def _without_empty_rows_and_totals(table: FreeTable) -> FreeTable:
    columns = [Column(array) for array in table.arrays]
    is_empty = [c.is_missing if is_list(c.cells.type) else c.is_empty for c in columns]
    rows = np.flatnonzero(~np.logical_and.reduce(is_empty))
    while len(rows) > 1:
        cells = [column.text(rows[-1]) for column in columns]
        label, *rest = [*filter(None, cells)] or [""]
        if not (is_total(label) and all(map(is_number, rest))):
            break
        warn_of_total(cells)
        rows = rows[:-1]
    return table if len(rows) == len(table) else table.take(rows)


def _json_mapping(text: TextFile) -> list[dict[str, Any]]:
    """The rows of one JSON object, from each id to its title, its list of tags, or its fields."""
    try:
        items = json.loads(b"".join(text.blocks()))
    except (ValueError, RecursionError):
        return []
    if not isinstance(items, dict) or usual_columns(list(items), "item") or "id" in items:
        return []

    def fields(value: Any) -> dict[str, Any]:
        if isinstance(value, dict):
            return value
        return {"tags" if isinstance(value, list) else "title": value}

    return [{"item": item} | fields(value) for item, value in items.items()]


def _likely_member(part: FilePart) -> str | None:
    """Of a data set's archive, the one file that is named like a catalogue."""
    if not zipfile.is_zipfile(part.path):
        return None
    with zipfile.ZipFile(part.path) as archive:
        files = {name: name.rpartition("/")[2] for name in archive.namelist()}
    found = [
        n
        for n, file in files.items()
        if _CATALOGUE.search(file) and not re.search(r"(?i)^\.|rat(ing|ed)", file)
    ]
    return found[0] if len(found) == 1 and "xl/workbook.xml" not in files else None


def _first_row(table: Table, options: Options) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    rows = table.filled or [n for n, row in enumerate(table.sample) if any(row)]
    if table.named or options.header is not None:
        return rows[0], bool(table.named) or bool(options.header)
    wanted = {
        choice.strip().casefold()
        for choice in (*options.choices.values(), options.title)
        if isinstance(choice, str)
    }
    for at in rows[:10]:
        row = table.sample[at]
        if _numbers_columns(row):
            return at, True
        if any(map(is_number, row)):
            break
        if (
            usual_columns(row, "item")
            or {*map(normalized_name, row)} & {*TITLES, *EXPORT_IDS}
            or wanted & {*map(str.casefold, row)}
        ):
            return at, True
    first, rest = table.sample[rows[0]], [table.sample[n] for n in rows[1:]]
    above_numbers = any(
        Profile(c, None, rest).type == "number" for c, cell in enumerate(first) if cell
    )
    return rows[0], above_numbers and not any(map(is_number, first))


def _numbers_columns(row: Row) -> bool:
    """As in `item_id,0,1,2,3`, above the entries of vectors."""
    numbers, names = [*filter(is_number, row)], [cell for cell in row if not is_number(cell)]
    count_up = any(numbers == [*map(str, range(n, n + len(numbers)))] for n in (0, 1))
    is_named = (
        "" in names[:1] or bool(usual_columns(names, "item")) or "id" in map(str.lower, names)
    )
    return len(numbers) > 1 and count_up and is_named and not is_number(row[0])


def _text_columns(table: TextTable, start: int, width: int, names: Row | None) -> list[pa.Array]:
    """A row's surplus cells are those of its title, which holds the delimiter but has no quotes."""
    rows = list(table.free_rows(start, width))
    whole = [row for row in rows[:5000] if len(row) == width]
    title = title_among(
        [Profile(c, names[c] if names else None, whole) for c in range(width)],
        lambda c: c.position > 0 or bool(names),
    )
    for number, row in enumerate(rows):
        while len(row) > width and not row[-1].strip():
            row.pop()
        if (surplus := len(row) - width) > 0:
            if title is None:
                raise ValueError(
                    f"row {number + 1} has {len(row)} cells, not {width}; see {option('delimiter')}"
                )
            cells = slice(title.position, title.position + surplus + 1)
            row[cells] = [table.dialect.delimiter.join(row[cells])]
        row += [""] * (width - len(row))
    return [text_array([row[column] for row in rows]) for column in range(width)]


def _unwrapped(cells: pa.Array) -> pa.Array:
    """Goodreads writes ="007", so that a spreadsheet keeps the zeros."""
    if cells.type != pa.string():
        return cells
    return pc.replace_substring_regex(pc.utf8_trim_whitespace(cells), r'^="(.*)"$', r"\1")


def title_among(columns: Sequence[Profile], is_free: Callable[[Profile], bool]) -> Profile | None:
    """By its name, and else the column of words that tells most items apart."""
    free = [column for column in columns if is_free(column)]
    for wanted in TITLES:
        for column in free:
            tells_apart = column.type != "number" and column.cardinality > (column.filled > 1)
            if normalized_name(column.name or "") == wanted and (wanted == "title" or tells_apart):
                return column
    texts = [
        column
        for column in free
        if column.type in ("text", "flag") and _share(column, r"[^\W\d_]{2}|[^\x00-\x7f]") > 0.5
    ]
    texts = [column for column in texts if _share(column, r"^(https?://|[\[{])") < 0.5]
    most = max((column.cardinality for column in texts), default=0)

    def merit(column: Profile) -> tuple[bool, ...]:
        name, distinct = name_words(column.name or ""), 2 * column.cardinality > most
        is_code = _share(column, r"^\S*\d\S*$|\w\|\w") > 0.5
        is_named = bool(re.search(r"(title|name)$", name) or usual_columns([name], "item"))
        return distinct, not is_code, is_named, "desc" in name, column.cardinality >= 0.9 * most

    return max(texts, key=merit, default=None)


def _share(column: Profile, pattern: str) -> float:
    return sum(bool(re.search(pattern, text)) for text in column.distinct) / column.cardinality
