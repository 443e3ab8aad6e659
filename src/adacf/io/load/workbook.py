"""The sheets of an Excel workbook."""

import re
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
from python_calamine import CalamineWorkbook

from adacf.io.cells import text_array
from adacf.io.load.table import (
    Batches,
    Table,
    is_too_large,
    rows_from,
    sample_height,
)
from adacf.io.load.unpack import BLOCK_BYTES, check_size

SHORT_TEXT_BYTES = 100  # hardly more than the cell that refers to it

_FILLED = re.compile(rb"<(?:\w+:)?c(\s[^>]*[^/>])?>")
_SHARED = re.compile(rb"""\bt\s*=\s*["']s["'][^<]{0,200}<(?:\w+:)?v>\s*([0-9]{1,9})""")
_PLACE = re.compile(rb"""\sr\s*=\s*["']\$?([A-Za-z]*)\$?([0-9]+)""")


def check_extent(path: Path) -> None:
    """A sheet's own word on its size may be false, so this looks at where its cells are."""
    with zipfile.ZipFile(path) as archive:
        check_size(sum(entry.file_size for entry in archive.infolist()), path.stat().st_size)
        check_size(_shared_text_bytes(archive), path.stat().st_size)
        for name in archive.namelist():
            if name.startswith("xl/") and name.count("/") > 1 and not name.endswith(".rels"):
                rows, columns, filled = _extent(archive, name)
                if is_too_large(rows * columns, filled):
                    raise ValueError(
                        f"a sheet spans {rows:,} rows and {columns:,} columns, with {filled:,} "
                        "cells filled: beyond the limit. Delete any stray far cell, or save as CSV"
                    )


def _shared_text_bytes(archive: zipfile.ZipFile) -> int:
    """A text is stored once, but copied for each cell that holds it."""
    names = [name for name in archive.namelist() if name.startswith("xl/")]
    stored = b"".join(archive.read(name) for name in names if "sharedstrings" in name.lower())
    lengths = np.array([*map(len, re.split(rb"<(?:\w+:)?si[\s/>]", stored)[1:]), 0])
    if lengths.max() <= SHORT_TEXT_BYTES:
        return 0
    total = 0
    for name in (name for name in names if name.count("/") > 1):
        with archive.open(name) as file:
            while block := file.read(BLOCK_BYTES):
                total += lengths.take(np.array(_SHARED.findall(block), int), mode="clip").sum()
    return int(total)


def _extent(archive: zipfile.ZipFile, name: str) -> tuple[int, int, int]:
    rows, columns, filled, rest = 0, 0, 0, b""
    with archive.open(name) as file:
        while block := file.read(BLOCK_BYTES):
            text, _, cut = (rest + block).rpartition(b"row>")
            rest, tags = cut[-BLOCK_BYTES:], _FILLED.findall(text)
            places = _PLACE.findall(b"".join(tags))
            filled += len(tags)
            if len(places) < len(tags):  # a cell without a place follows the one before it
                places += _PLACE.findall(text)
                lengths = [len(re.findall(rb"[<:]c[\s/>]", row)) for row in text.split(b"row>")]
                rows, columns = rows + len(lengths) // 2, max(columns, *lengths)
            if places:
                letters, digits = map(set, zip(*places, strict=True))
                columns = max(columns, *map(_column_number, letters))
                rows = max(rows, *(int(row[:12]) for row in digits))
    return rows, columns, filled


def _column_number(letters: bytes) -> int:
    return sum(26**place * (letter - 64) for place, letter in enumerate(letters.upper()[:-9:-1]))


def _text(cell: Any) -> str:
    """Excel keeps 15 digits of a number, so a longer one gets the form that says so."""
    if isinstance(cell, float) and cell.is_integer():
        return str(int(cell)) if abs(cell) < 1e15 else f"{cell:.5E}"
    return str(cell)


class SheetTable(Table):
    def __init__(self, rows: list[list[Any]]) -> None:
        self.rows = rows

    def first_rows(self, count: int) -> list[list[str]]:
        height = sample_height(count, len(self.rows[0]) if self.rows else 0)
        return [[_text(cell).strip() for cell in row] for row in self.rows[:height]]

    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        rows = self.rows[start:]
        yield [text_array([_text(row[c]) for row in rows]) for c in wanted], rows_from(start + 1)


def sheets(path: Path, wanted: str | None) -> dict[str, Table]:
    if zipfile.is_zipfile(path):
        check_extent(path)
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    if wanted is not None and wanted not in workbook.sheet_names:
        raise ValueError(f"it has no sheet {wanted!r}, only {workbook.sheet_names}")
    names = workbook.sheet_names if wanted is None else [wanted]
    found = {name: workbook.get_sheet_by_name(name, load_merged_cells=False) for name in names}
    return {name: SheetTable(found[name].to_python(skip_empty_area=False)) for name in names}
