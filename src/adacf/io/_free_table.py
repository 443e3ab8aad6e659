"""A small table of free text, such as a catalogue or one person's export, with every cell."""

import json
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io._columns import plain, usual, words
from adacf.io._containers.files import Part, mind_encoding, naming, parts_of
from adacf.io._containers.text import TextGrid
from adacf.io._events import mind_total
from adacf.io._grid import Grid, Row, is_number, is_total, text_array
from adacf.io._options import Column, Options, option
from adacf.io._profile import Profile
from adacf.io._unpack import Text

TITLES = ("title", "name", "booktitle", "movietitle", "label", "itemname", "productname")
EXPORT_IDS = ("const", "isbn13", "letterboxduri", "id")
_CATALOGUE = re.compile(r"(?i)(^|[^a-z])(movie|item|product|article|book|title|catalog|meta)")


def read_table(
    source: Any, options: Options, is_shared: bool = False, named: Column = None
) -> tuple[pd.DataFrame, str]:
    """Every cell as text, and the file's name. Without a header, the columns are numbered.

    An encoding that `is_shared` with other files applies only if this one is not UTF-8. `named` is
    one more column that the caller has chosen, by which the header can be known.
    """
    options = replace(options, catalogue=True, event=named)
    with parts_of(source) as (name, parts), naming(name):
        frames = [
            _read_part(part, replace(options, encoding=None) if is_shared else options)
            for part in parts
        ]
        if is_shared and options.encoding and any(p.text and p.text.legacy for p in parts):
            frames = [_read_part(part, options) for part in parts]
        if not (filled := [frame for frame in frames if frame is not None]):
            raise ValueError("it is empty")
        if any(set(frame.columns) != set(filled[0].columns) for frame in filled):
            raise ValueError("its files differ in their columns; name just one")
    frame = pd.concat(filled, ignore_index=True) if len(filled) > 1 else filled[0]
    mind_encoding(name, parts, chain.from_iterable(frame.itertuples(index=False)), "text")
    return frame, name


def column_name(frame: pd.DataFrame, column: int) -> str:
    name = frame.columns[column]
    return repr(name) if isinstance(name, str) else f"column {column + 1}"


def _read_part(part: Part, options: Options) -> pd.DataFrame | None:
    options = replace(options, member=options.member or _likely_member(part))
    if part.kind(options) == "json" and part.text and (frame := _mapping(part.text)) is not None:
        return frame
    grids = part.grids(options)
    grids = {name: grid for name, grid in grids.items() if any(map(any, grid.sample))}
    if not grids:
        return None
    grid = grids[
        max(grids, key=lambda name: (bool(_CATALOGUE.search(name)), bool(grids[name].filled)))
    ]
    at, header = _first_row(grid, options)
    first, widths = grid.sample[at], Counter(len(grid.sample[n]) for n in grid.filled if n >= at)
    # A comma in a title adds a cell, so the shortest usual line has the true width.
    width = (
        len(first)
        if header or not widths
        else min(w for w, n in widths.items() if 5 * n >= widths.total() or w == len(first))
    )
    if isinstance(grid, TextGrid):
        columns = _text_columns(grid, at + header, width, first if header else None)
    else:
        batches = [found for found, _ in grid.columns(at + header, width, [*range(width)])]
        columns = [pa.concat_arrays(parts) for parts in zip(*batches, strict=True)]
    frame = pd.DataFrame(
        dict(enumerate(map(_unwrapped, columns))), columns=range(width), dtype=object
    )
    frame = frame[frame.ne("").any(axis=1)]
    while len(frame) > 1 and _sums_up(frame):
        mind_total(frame.iloc[-1])
        frame = frame.iloc[:-1]
    return frame.set_axis(first, axis=1) if header else frame


def _mapping(text: Text) -> pd.DataFrame | None:
    """JSON of one object, from each id to its title, its list of tags, or its fields."""
    try:
        items = json.loads(b"".join(text.blocks()))
    except (ValueError, RecursionError):
        return None
    if not isinstance(items, dict) or usual(list(items), "item") or "id" in items:
        return None
    rows = [
        {"item": item}
        | (v if isinstance(v, dict) else {"tags" if isinstance(v, list) else "title": v})
        for item, v in items.items()
    ]
    return (
        pd.DataFrame(rows, dtype=object)
        .map(lambda cell: "" if cell is None or cell != cell else str(cell))
        .astype(object)
    )


def _sums_up(frame: pd.DataFrame) -> bool:
    """Its first filled cell is a label such as "Total", and all the others are numbers."""
    label, *rest = filter(None, frame.iloc[-1])
    return is_total(label) and all(map(is_number, rest))


def _likely_member(part: Part) -> str | None:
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


def _first_row(grid: Grid, options: Options) -> tuple[int, bool]:
    """Where the table starts, and whether that row is a header."""
    rows = grid.filled or [n for n, row in enumerate(grid.sample) if any(row)]
    if grid.named or options.header is not None:
        return rows[0], grid.named or bool(options.header)
    wanted = {
        choice.strip().casefold()
        for choice in (*options.choices.values(), options.event)
        if isinstance(choice, str)
    }
    for at in rows[:10]:
        row = grid.sample[at]
        if any(map(is_number, row)):
            break
        if (
            usual(row, "item")
            or {*map(plain, row)} & {*TITLES, *EXPORT_IDS}
            or wanted & {*map(str.casefold, row)}
        ):
            return at, True
    first, rest = grid.sample[rows[0]], [grid.sample[n] for n in rows[1:]]
    above_numbers = any(
        Profile(c, None, rest).type == "number" for c, cell in enumerate(first) if cell
    )
    return rows[0], above_numbers and not any(map(is_number, first))


def _text_columns(grid: TextGrid, start: int, width: int, names: Row | None) -> list[pa.Array]:
    """A row's surplus cells are those of its title, which holds the delimiter but has no quotes."""
    rows = [row for row in grid.free_rows(start) if row and not row[0].startswith("# ")]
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
            row[cells] = [grid.dialect.delimiter.join(row[cells])]
        row += [""] * (width - len(row))
    return [text_array([row[column] for row in rows]) for column in range(width)]


def _unwrapped(cells: pa.Array) -> Any:
    """Goodreads writes ="007", so that a spreadsheet keeps the zeros."""
    cells = pc.utf8_trim_whitespace(cells.fill_null(""))
    return pc.replace_substring_regex(cells, r'^="(.*)"$', r"\1").to_numpy(zero_copy_only=False)


def title_among(columns: Sequence[Profile], is_free: Callable[[Profile], bool]) -> Profile | None:
    """By its name, and else the column of words that tells most items apart."""
    free = [column for column in columns if is_free(column)]
    for wanted in TITLES:
        for column in (column for column in free if plain(column.name or "") == wanted):
            if wanted == "title" or (
                column.type != "number" and column.cardinality > (column.filled > 1)
            ):
                return column
    texts = [
        column
        for column in free
        if column.type in ("text", "flag") and _share(column, r"[^\W\d_]{2}|[^\x00-\x7f]") > 0.5
    ]
    texts = [column for column in texts if _share(column, r"^(https?://|[\[{])") < 0.5]
    most = max((column.cardinality for column in texts), default=0)

    def merit(column: Profile) -> tuple[bool, ...]:
        name, distinct = words(column.name or ""), 2 * column.cardinality > most
        is_code = _share(column, r"^\S*\d\S*$|\w\|\w") > 0.5
        is_named = bool(re.search(r"(title|name)$", name) or usual([name], "item"))
        return distinct, not is_code, is_named, "desc" in name, column.cardinality >= 0.9 * most

    return max(texts, key=merit, default=None)


def _share(column: Profile, pattern: str) -> float:
    return sum(bool(re.search(pattern, text)) for text in column.distinct) / column.cardinality
