"""Delimited text as a table, with errors that name their line."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import is_total
from adacf.io.column import Locate
from adacf.io.load.dialect import Dialect, Rows, find_dialect
from adacf.io.load.table import SAMPLE_ROWS, Batches, Table, check_width, renumbered, rows_from
from adacf.io.load.text import TextFile
from adacf.io.options import Options, option
from adacf.native.pool import Pool


class TextTable(Table):
    def __init__(self, text: TextFile, options: Options) -> None:
        self._pieces = text.pieces()
        self._first = next(self._pieces, b"")
        self.dialect = find_dialect(self._first, options)
        if not options.has_lists:
            check_width(min((len(self.sample[n]) for n in self.filled), default=0))

    def first_rows(self, count: int) -> list[list[str]]:
        return self.dialect.first_rows(self._first, count)

    def _plain_pieces(self, start: int) -> Iterator[tuple[bytes, int]]:
        """The text from that row on, with the number of each piece's first line."""
        above = self.dialect.sample(self._first, SAMPLE_ROWS).last_lines[:start]
        skipped = int(above[-1]) + 1 if len(above) else 0
        body = self._first.split(b"\n", skipped)[-1]
        # Where a program has quoted every row, blanks inside the quotes belong to the ids.
        lines = body.split(b"\n", SAMPLE_ROWS)[:-1]
        self.verbatim = all(line.startswith(b'"') for line in lines if line)
        line = skipped + 1
        for piece in chain([body], self._pieces):
            yield (text := self.dialect.plain(piece)), line
            line += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))

    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        pieces = (
            _Piece(text, line, self.dialect, width, wanted, least)
            for text, line in self._plain_pieces(start)
        )

        def read_next() -> tuple[list[pa.Array], Locate] | None:
            piece = next(pieces, None)
            return None if piece is None else (piece.columns(), piece.locate)

        with Pool(1) as pool:  # which splits the next piece, while the caller encodes this one
            batch = read_next()
            while batch is not None:
                following = pool.start(read_next)
                yield batch
                batch = following()

    def ragged(self, start: int) -> Iterator[tuple[pa.ListArray, Locate]]:
        for text, line in self._plain_pieces(start):
            rows = self.dialect.rows(text)
            firsts = pc.list_element(rows.cells, 0)
            is_data = ~np.asarray(pc.match_substring_regex(firsts, "^#( |$)"))
            is_data &= ~_is_empty_line(rows)
            locate = renumbered(rows_from(line, "line"), rows.first_lines[is_data])
            yield rows.cells.filter(is_data), locate

    def free_rows(self, start: int, width: int) -> Iterator[list[str]]:
        """Rows of free text, without comments."""
        for text, _ in self._plain_pieces(start):
            rows = self.dialect.rows(self.dialect.with_stray_quotes_escaped(text, width))
            found = rows.cells.filter(~_is_empty_line(rows)).to_pylist()
            yield from (row for row in found if not row[0].startswith("# "))


def _is_empty_line(rows: Rows) -> np.ndarray:
    has_one_cell = rows.cells.value_lengths().to_numpy() == 1
    return has_one_cell & np.asarray(pc.equal(pc.list_element(rows.cells, 0), ""))


@dataclass(frozen=True)
class _Piece:
    """Plain text whose rows must have from `least` to `width` cells."""

    text: bytes
    first_line: int
    dialect: Dialect
    width: int
    wanted: list[int]
    least: int

    def columns(self) -> list[pa.Array]:
        with suppress(pa.ArrowInvalid):  # the rows differ in width
            columns = self.dialect.columns(self.text, self.width, self.wanted)
            # Fewer rows than lines mean cells of several lines, or a quote that swallows rows.
            if b'"' not in self.text or len(columns[0]) == self.text.count(b"\n"):
                return columns
        rows = self._checked_rows()[0]
        starts, lengths = rows.offsets.to_numpy()[:-1], rows.value_lengths().to_numpy()
        return [
            rows.values.take(pa.array(starts + column, mask=column >= lengths)).fill_null("")
            for column in self.wanted
        ]

    def locate(self, row: int) -> str:
        return f"line {self._checked_rows()[1][row]}"

    def _checked_rows(self) -> tuple[pa.ListArray, np.ndarray]:
        """The rows that count, and their lines. Only an odd one is looked at by itself."""
        rows = self.dialect.rows(self.text)
        lines, is_kept = self.first_line + rows.first_lines, ~_is_empty_line(rows)
        is_odd = rows.cells.value_lengths().to_numpy() != self.width
        is_odd |= rows.last_lines > rows.first_lines
        is_odd[-1] |= not rows.is_closed
        odd = np.flatnonzero(is_odd & is_kept)
        for number, row in zip(odd, rows.cells.take(odd).to_pylist(), strict=True):
            # Every row of the right width is kept, as `Dialect.columns` keeps it.
            if len(row) != self.width and (not "".join(row).strip() or row[0].startswith("# ")):
                is_kept[number] = False
                continue
            is_open = number == len(lines) - 1 and not rows.is_closed
            if fault := self._fault(row, is_open):
                raise ValueError(f"line {lines[number]}: {fault}")
        return rows.cells.filter(is_kept), lines[is_kept]

    def _fault(self, row: list[str], is_open: bool) -> str | None:
        if is_open or self._swallows_rows(row):
            return "a quote is not closed, or an id holds a line break"
        count = f"expected {self.width} columns, found {len(row)}"
        advice = f"If a line is not one pair, give {option('layout')}, such as baskets"
        if len(row) < self.least and not is_total(row[0]):
            return f"{count}. {advice}"
        if any(cell.strip() for cell in row[self.width :]):
            return f"{count}; quote any value that holds {self.dialect.delimiter!r}. {advice}"
        return None

    def _swallows_rows(self, row: list[str]) -> bool:
        """Whether a cell of several lines is an id or rating, or is itself made of rows."""
        for column, cell in enumerate(row):
            if "\n" in cell and column in self.wanted:
                return True
            for line in cell.split("\n")[1:]:
                cells = line.split(self.dialect.character)
                if len(cells) == self.width and cells[self.wanted[:3][-1]][:1].isdigit():
                    return True
        return False
