"""The helpers of 0.1's reader, on top of today's."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import pyarrow as pa

from adacf.io import _cells, _options
from adacf.io._columns import Choices, find_roles, unsettled
from adacf.io._containers.arrow import ParquetGrid
from adacf.io._containers.files import Part
from adacf.io._containers.text import TextGrid
from adacf.io._containers.workbook import sheets
from adacf.io._grid import Grid, Locate, Row, is_note
from adacf.io._layouts.rows import find_table
from adacf.io._options import Options
from adacf.io._roles import choose_columns
from adacf.io._unpack import Text


@dataclass(frozen=True)
class Layout:
    start: int
    width: int
    columns: list[int]


@dataclass(frozen=True)
class Batch:
    columns: list[pa.Array] | dict[str, pa.Array]  # 0.2 had them by role
    locate: Locate
    verbatim_ids: bool = False
    counts: bool = False

    @property
    def cells(self) -> dict[str, pa.Array]:
        if isinstance(self.columns, dict):
            return self.columns
        return dict(zip(("user", "item", "rating"), self.columns, strict=False))


def option(role: str) -> str:
    return _options.option(role)


def parse(batches: Iterable[Any], decimal: Any = None, options: Any = None) -> _cells.Parsed:
    """The second argument was the decimal mark in 0.1, and all the options in 0.2."""
    if isinstance(options := options or decimal, Options):
        return _cells.parse(batches, options)
    parsed = _cells.parse(batches, Options(decimal=decimal))
    return replace(parsed, values=np.empty(0)) if parsed.values is None else parsed


def _of_each_role(found: dict[str, int], names: Sequence[str], choices: Choices) -> list[int]:
    for role in choices.keys() - found.keys():
        raise unsettled(names, role, several=False)
    return [found[role] for role in choices]


def find_columns(names: Sequence[str], choices: Choices) -> list[int]:
    return _of_each_role(find_roles(names, choices), names, choices)


def _layout(grid: Any, choices: Choices, header: bool | None) -> Layout:
    roles: dict[str, Any] = {"rating": False, "time": False, "event": False, **choices}
    table = find_table(grid, options := Options(header=header, **roles))
    columns = _of_each_role(choose_columns(table, options), table.names or [], choices)
    return Layout(table.start, table.width, columns)


def find_layout(rows: Sequence[Row], choices: Choices, header: bool | None) -> Layout:
    filled = [number for number, row in enumerate(rows) if not is_note(row)]
    sample = [*map(list, rows)]
    grid = SimpleNamespace(sample=sample, first_rows=lambda _: sample, filled=filled, named=False)
    return _layout(grid, choices, header)


def _batches(grid: Grid, layout: Layout) -> Iterator[Batch]:
    for columns, locate in grid.columns(layout.start, layout.width, layout.columns):
        yield Batch(columns, locate, grid.verbatim)


def batches(
    pieces: Iterator[bytes], choices: Choices, delimiter: str | None, header: bool | None
) -> Iterator[Batch]:
    text: Any = SimpleNamespace(pieces=lambda: pieces)
    grid = TextGrid(text, Options(delimiter=delimiter))
    return _batches(grid, _layout(grid, choices, header))


def parquet_batches(path: Path, choices: Choices) -> Iterator[Batch]:
    grid = ParquetGrid(path, ())
    return _batches(grid, _layout(grid, choices, None))


def workbook_batches(
    path: Path, choices: Choices, sheet: str | None, header: bool | None
) -> Iterator[Batch]:
    found, faults = {}, []
    for name, grid in sheets(path, sheet).items():
        try:
            found[name] = grid, _layout(grid, choices, header)
        except ValueError as fault:
            faults.append(fault)
    if len(found) > 1:
        raise ValueError(f"the sheets {list(found)} could each hold the ratings; name one")
    if not found:
        raise faults[0]
    return _batches(*found.popitem()[1])


def kind_of(path: Path) -> str:
    kind = Part(path, str(path)).kind(Options())
    return kind if kind in ("parquet", "workbook") else "text"


def text_pieces(
    path: Path, member: str | None, encoding: str | None, legacy: bool
) -> Iterator[bytes]:
    text = Text(path, member, encoding)
    for piece in text.pieces():
        if text.legacy and not legacy:
            raise UnicodeError("it has bytes that are not UTF-8")
        yield piece
