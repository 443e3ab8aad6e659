"""Delimited text. The csv module examines the first rows and any fault; Arrow reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from adacf.io._columns import known_roles
from adacf.io._grid import (
    SAMPLE_ROWS,
    Grid,
    Locate,
    is_note,
    is_number,
    is_total,
    renumbered,
    rows_from,
    text_array,
)
from adacf.io._options import LINE_LAYOUTS, Options, option
from adacf.io._unpack import MAX_LINE_BYTES, Text
from adacf.native.pool import Pool

DELIMITERS = ("::", "\t", ";", ",", "|", " ")  # the first wins a tie
FEWEST_SAMPLE_ROWS = 20  # where lines are long
_UNIT_SEPARATOR = "\x1f"


@dataclass(frozen=True)
class Dialect:
    delimiter: str

    @property
    def character(self) -> str:
        single = len(self.delimiter.encode()) == 1
        return self.delimiter if single else _UNIT_SEPARATOR

    def plain(self, text: bytes) -> bytes:
        """The same lines as standard CSV with a delimiter of one character."""
        mark = self.character.encode()
        if b"`" in text or text.startswith(b"sep="):  # Markdown's fence, and Excel's hint
            text = re.sub(rb"(?m)^(```\w*|\Asep=.)$", b"", text)
        if self.delimiter == " ":  # any run of blanks
            text = text.replace(b"\t", b" ")
            while b"  " in text:
                text = text.replace(b"  ", b" ")
            text = text.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        elif self.character != self.delimiter:
            text = text.replace(self.delimiter.encode(), mark)
        if b'"' not in text:  # one byte is found many times faster than two
            return text
        if b'\\"' in text:
            text = b"\n".join(self._unescaped(line) for line in text.split(b"\n"))
        if mark + b' "' in text:  # a blank after the delimiter would hide the quoting
            text = re.sub(b'("[^"]*")|(?<=' + re.escape(mark) + b') +(?=")', rb"\1", text)
        return text

    def _unescaped(self, line: bytes) -> bytes:
        """Some exports write a quote as \\". Take it so where the line is not standard CSV."""
        if b'\\"' in line:
            try:
                list(csv.reader([line.decode()], delimiter=self.character, strict=True))
            except csv.Error:
                return re.sub(rb'\\(["\\])', lambda m: b'""' if m[1] == b'"' else m[1], line)
        return line

    def rows(self, text: bytes) -> Iterator[tuple[int, int, list[str]]]:
        """Each row of plain text, with the numbers of its first and last lines."""
        csv.field_size_limit(max(csv.field_size_limit(), 16 * MAX_LINE_BYTES))
        reader, end = csv.reader(io.StringIO(text.decode()), delimiter=self.character), 0
        for row in reader:
            start, end = end + 1, reader.line_num
            yield start, end, row


def _sample(
    dialect: Dialect, text: bytes, size: int = 1 << 20, count: int = SAMPLE_ROWS
) -> list[tuple[int, int, list[str]]]:
    end = (1 << 16) * count // SAMPLE_ROWS
    while text.count(b"\n", 0, end) < FEWEST_SAMPLE_ROWS and end < min(len(text), size):
        end *= 2
    head = text[: text.find(b"\n", end) + 1 or len(text)]
    rows = islice(dialect.rows(dialect.plain(head)), count)
    return [(start, end, [cell.strip() for cell in row]) for start, end, row in rows]


def _sniff(text: bytes, options: Options, has_titles: bool = False) -> Dialect:
    """The first delimiter that splits most rows alike, into three columns if one does."""

    def score(dialect: Dialect) -> tuple[float, ...]:
        rows = [row for _, _, row in _sample(dialect, text, 1 << 17) if any(row)]
        # A heading such as "1:", or a user without items, says nothing of the delimiter.
        rows = [row for row in rows if len(row) > 1 or not re.fullmatch(r"\w+:|\d+", row[0])]
        widths = Counter(len(row) for row in rows if not is_note(row))
        width, count = max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))
        share = min(count / max(len(rows), 1), 0.5)
        # A tab or "::" in every row is no accident, even if it makes only two columns.
        triples = width >= (2 if dialect.delimiter in ("\t", "::") and share == 0.5 else 3)
        if dialect.delimiter == " " and triples:  # titles have blanks too, but seldom numbers
            numeric = [
                any(map(is_number, row[2:])) or known_roles(row, options.choices) > 1
                for row in rows
            ]
            triples = sum(numeric) > len(rows) / 2
        return (
            triples and share == 0.5,
            width > 1 and share == 0.5,
            triples and share >= 0.25,
            width > 1,
            share,
        )

    best = max(map(Dialect, DELIMITERS), key=score)
    if has_titles:  # an id holds no delimiter, though a list of tags after it may hold several
        firsts = [row[0] for _, _, row in _sample(best, text, 1 << 17) if len(row) > 1]
        for mark in (m for m in DELIMITERS[:-1] if firsts and all(m in cell for cell in firsts)):
            return Dialect(mark)
    if best.delimiter == " " and (has_titles or options.layout in LINE_LAYOUTS):
        # Names have blanks, so any other delimiter that is common goes first.
        lines = [line for line in text[: 1 << 16].split(b"\n")[:SAMPLE_ROWS] if line.strip()]
        shares = {
            d: np.mean([d.encode() in line for line in lines or [b""]]) for d in DELIMITERS[:-1]
        }
        common = [Dialect(mark) for mark, share in shares.items() if share >= 0.25]
        return max(common, key=score, default=best)
    return best


class Shape(NamedTuple):
    width: int
    columns: list[int]  # the wanted ones
    least: int  # how many cells a row must have


class TextGrid(Grid):
    def __init__(self, text: Text, options: Options) -> None:
        self._pieces = text.pieces()
        self._first = next(self._pieces, b"")
        self.dialect = (
            Dialect(options.delimiter)
            if options.delimiter
            else _sniff(self._first, options, has_titles=options.catalogue)
        )
        sample = _sample(self.dialect, self._first)
        self.sample = [row for _, _, row in sample]
        self._lines_before = [0, *(end for _, end, _ in sample)]

    def first_rows(self, count: int) -> list[list[str]]:
        return [row for _, _, row in _sample(self.dialect, self._first, count=count)]

    def _plain_pieces(self, start: int) -> Iterator[tuple[bytes, int]]:
        """The text from that row on, with the number of lines before each piece."""
        lines_before = self._lines_before[start]
        body = self._first.split(b"\n", lines_before)[-1]
        # Where a program has quoted every row, blanks inside the quotes belong to the ids.
        lines = body.split(b"\n", SAMPLE_ROWS)[:-1]
        self.verbatim = all(line.startswith(b'"') for line in lines if line)
        for piece in chain([body], self._pieces):
            yield (text := self.dialect.plain(piece)), lines_before
            lines_before += int(np.count_nonzero(np.frombuffer(text, np.uint8) == ord("\n")))

    def columns(
        self, start: int, width: int, wanted: list[int], least: int = 0
    ) -> Iterator[tuple[list[pa.Array], Locate]]:
        pieces = self._plain_pieces(start)

        def read_next() -> tuple[list[pa.Array], Locate] | None:
            for text, lines_before in pieces:
                place = text, self.dialect, Shape(width, wanted, least), lines_before
                return _read_columns(*place), partial(_locate, *place)
            return None

        with Pool(1) as pool:  # which splits the next piece, while the caller encodes this one
            batch = read_next()
            while batch is not None:
                following = pool.start(read_next)
                yield batch
                batch = following()

    def free_rows(self, start: int) -> Iterator[list[str]]:
        """Rows of free text. A quote that opens no well-formed cell is just a character."""
        mark = self.dialect.character
        for text, _ in self._plain_pieces(start):
            lines, done = [line + "\n" for line in text.decode().split("\n")], 0
            while done < len(lines):
                before = done
                reader = csv.reader(
                    map(lines.__getitem__, range(done, len(lines))), delimiter=mark, strict=True
                )
                try:
                    for row in reader:
                        yield row
                        done = before + reader.line_num
                except csv.Error:
                    yield lines[done][:-1].split(mark)
                    done += 1

    def ragged(self, start: int) -> Iterator[tuple[pa.ListArray, Locate]]:
        for text, lines_before in self._plain_pieces(start):
            locate = rows_from(lines_before + 1, "line")
            if b'"' in text or b"# " in text:
                found = [
                    (n - 1, row)
                    for n, _, row in self.dialect.rows(text)
                    if row and row[0][:2] != "# " and row[0] != "#"
                ]
                rows = pa.array([row for _, row in found], pa.list_(pa.string()))
                yield rows, renumbered(locate, np.array([line for line, _ in found]))
            else:
                lines = pc.split_pattern(text_array([text.decode()]), "\n").flatten()
                yield pc.split_pattern(lines, self.dialect.character), locate


def _read_columns(text: bytes, dialect: Dialect, shape: Shape, lines_before: int) -> list[pa.Array]:
    names = [str(column) for column in range(shape.width)]
    wanted = [names[column] for column in shape.columns]
    quoted = b'"' in text
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(text) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=dialect.character, newlines_in_values=quoted),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted,
                column_types=dict.fromkeys(wanted, pa.string()),
                check_utf8=False,  # it was decoded already
            ),
        )
        # Fewer rows than lines mean cells of several lines, or a quote that swallows rows.
        if not quoted or len(table) == text.count(b"\n"):
            return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]
    except pa.ArrowInvalid:
        pass  # rows of unequal width
    rows = [row for _, row in _checked_rows(text, dialect, shape, lines_before)]
    return [pa.array([row[column] for row in rows], pa.string()) for column in shape.columns]


def _checked_rows(
    text: bytes, dialect: Dialect, shape: Shape, lines_before: int
) -> Iterator[tuple[int, list[str]]]:
    """The slow, careful way: rows with their line numbers, or an error that names the line."""
    lines = text.count(b"\n")
    for start, end, row in dialect.rows(text + b"\n"):
        line = lines_before + start
        # Arrow keeps every row of the right width, and both ways must count rows alike.
        if len(row) != shape.width and (not "".join(row).strip() or row[0].startswith("# ")):
            continue
        too_short = len(row) < shape.least and not is_total(row[0])
        if end > lines or (end > start and _swallows_rows(row, dialect, shape)):
            raise ValueError(f"line {line}: a quote is not closed, or an id holds a line break")
        if too_short or any(cell.strip() for cell in row[shape.width :]):
            raise ValueError(
                f"line {line}: expected {shape.width} columns, found {len(row)}"
                + ("" if too_short else f"; quote any value that holds {dialect.delimiter!r}")
                + f". If a line is not one pair, give {option('layout')}, such as baskets"
            )
        yield line, row + [""] * (shape.width - len(row))


def _swallows_rows(row: list[str], dialect: Dialect, shape: Shape) -> bool:
    """Whether a cell of several lines is an id or rating, or is itself made of rows."""
    for column, cell in enumerate(row):
        if "\n" in cell and column in shape.columns:
            return True
        for line in cell.split("\n")[1:]:
            cells = line.split(dialect.character)
            if len(cells) == shape.width and cells[shape.columns[:3][-1]][:1].isdigit():
                return True
    return False


def _locate(text: bytes, dialect: Dialect, shape: Shape, lines_before: int, index: int) -> str:
    rows = _checked_rows(text, dialect, shape, lines_before)
    return f"line {next(islice(rows, index, None))[0]}"
