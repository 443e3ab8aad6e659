"""Delimited text. The csv module examines the first rows and any fault; Arrow reads the rest."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, islice

import pyarrow as pa
import pyarrow.csv

from adacf.ratings.cells import Batch
from adacf.ratings.columns import Choices
from adacf.ratings.layout import SAMPLE_ROWS, Layout, find_layout, is_note
from adacf.ratings.unpack import MAX_LINE_BYTES

DELIMITERS = ("::", "\t", ";", ",", "|", " ")  # the first wins a tie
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
        if self.delimiter == " ":  # any run of blanks
            text = text.replace(b"\t", b" ")
            while b"  " in text:
                text = text.replace(b"  ", b" ")
            text = text.replace(b" \n", b"\n").replace(b"\n ", b"\n").removeprefix(b" ")
        elif self.character != self.delimiter:
            text = text.replace(self.delimiter.encode(), mark)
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


def _sample(dialect: Dialect, text: bytes) -> list[tuple[int, int, list[str]]]:
    head = text[: text.find(b"\n", 1 << 16) + 1 or len(text)]
    rows = islice(dialect.rows(dialect.plain(head)), SAMPLE_ROWS)
    return [(start, end, [cell.strip() for cell in row]) for start, end, row in rows]


def _sniff(text: bytes, least_width: int) -> Dialect:
    """The first delimiter that splits most rows alike, into enough columns."""

    def score(dialect: Dialect) -> tuple[bool, bool, float]:
        rows = [row for _, _, row in _sample(dialect, text) if any(row)]
        widths = Counter(len(row) for row in rows if not is_note(row))
        width, count = max(widths.items(), key=lambda pair: pair[::-1], default=(0, 0))
        share = min(count / max(len(rows), 1), 0.5)
        return width >= least_width and share >= 0.25, width > 1, share

    return max(map(Dialect, DELIMITERS), key=score)


def batches(
    pieces: Iterator[bytes], choices: Choices, delimiter: str | None, header: bool | None
) -> Iterator[Batch]:
    first = next(pieces, b"")
    if first.startswith(b"%%MatrixMarket"):
        raise ValueError("it is a Matrix Market file; read it with scipy.io.mmread or `adacf svd`")
    if first.lstrip()[:15].lower().startswith((b"<!doctype", b"<html", b"<?xml", b'{"', b"[{")):
        raise ValueError("it is a web page, XML or JSON, not a table; export it as CSV")
    dialect = Dialect(delimiter) if delimiter else _sniff(first, len(choices))
    sample = _sample(dialect, first)
    layout = find_layout([row for _, _, row in sample], choices, header)
    lines_before = sample[layout.start][0] - 1
    body = first.split(b"\n", lines_before)[-1]
    # Where a program has quoted every row, blanks inside the quotes belong to the ids.
    quoted = all(line.startswith(b'"') for line in body.split(b"\n", SAMPLE_ROWS)[:-1] if line)
    for piece in chain([body], pieces):
        text = dialect.plain(piece)
        columns = _read_columns(text, dialect, layout, lines_before)
        yield Batch(columns, partial(_locate, text, dialect, layout, lines_before), quoted)
        lines_before += text.count(b"\n")


def _read_columns(
    text: bytes, dialect: Dialect, layout: Layout, lines_before: int
) -> list[pa.Array]:
    names = [str(column) for column in range(layout.width)]
    wanted = [names[column] for column in layout.columns]
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(text),
            pyarrow.csv.ReadOptions(
                column_names=names, use_threads=False, block_size=len(text) + 1
            ),
            pyarrow.csv.ParseOptions(delimiter=dialect.character, newlines_in_values=True),
            pyarrow.csv.ConvertOptions(
                include_columns=wanted, column_types=dict.fromkeys(wanted, pa.string())
            ),
        )
        # Fewer rows than lines mean cells of several lines, or a quote that swallows rows.
        if b'"' not in text or len(table) == text.count(b"\n"):
            return [column.combine_chunks() for column in table.columns]
    except pa.ArrowInvalid:
        pass  # rows of unequal width
    rows = [row for _, row in _checked_rows(text, dialect, layout, lines_before)]
    return [pa.array([row[column] for row in rows], pa.string()) for column in layout.columns]


def _checked_rows(
    text: bytes, dialect: Dialect, layout: Layout, lines_before: int
) -> Iterator[tuple[int, list[str]]]:
    """The slow, careful way: rows with their line numbers, or an error that names the line."""
    lines = text.count(b"\n")
    for start, end, row in dialect.rows(text + b"\n"):
        line = lines_before + start
        # Arrow keeps every row of the right width, and both ways must count rows alike.
        if len(row) != layout.width and (not "".join(row).strip() or row[0].startswith("# ")):
            continue
        too_short = len(row) <= max(layout.columns)
        if end > lines or (end > start and _swallows_rows(row, dialect, layout)):
            raise ValueError(f"line {line}: a quote is not closed, or an id holds a line break")
        if too_short or any(cell.strip() for cell in row[layout.width :]):
            raise ValueError(
                f"line {line}: expected {layout.width} columns, found {len(row)}"
                + ("" if too_short else f"; quote any value that holds {dialect.delimiter!r}")
            )
        yield line, row


def _swallows_rows(row: list[str], dialect: Dialect, layout: Layout) -> bool:
    """Whether a cell of several lines is an id or rating, or is itself made of rows."""
    for column, cell in enumerate(row):
        if "\n" in cell and column in layout.columns:
            return True
        for line in cell.split("\n")[1:]:
            cells = line.split(dialect.character)
            if len(cells) == layout.width and cells[layout.columns[-1]][:1].isdigit():
                return True
    return False


def _locate(text: bytes, dialect: Dialect, layout: Layout, lines_before: int, index: int) -> str:
    rows = _checked_rows(text, dialect, layout, lines_before)
    return f"line {next(islice(rows, index, None))[0]}"
