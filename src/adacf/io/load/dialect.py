"""Splitting delimited text into cells, which Arrow's CSV parser does, and finding its delimiter.

The choice of delimiter is ours, because `csv.Sniffer` fails on a title above the table, on lists
and on decimal commas.
"""

import re
from collections import Counter
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from adacf.io.cells import is_note, is_number
from adacf.io.load.table import FEWEST_SAMPLE_ROWS, SAMPLE_ROWS
from adacf.io.names import known_roles
from adacf.io.options import Options

DELIMITERS = ("::", "\t", ";", ",", "|", " ")  # the first wins a tie
_UNIT_SEPARATOR = "\x1f"  # stands for a delimiter of several bytes
_ROW_END = "\0"  # which no text has


class Rows(NamedTuple):
    """Of any lengths."""

    cells: pa.ListArray
    first_lines: np.ndarray  # counted from 0
    last_lines: np.ndarray
    is_closed: bool  # False if the last row has a quote that is still open at the end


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
        if b'\\"' not in line or self._standard_line.fullmatch(line):
            return line
        return re.sub(rb'\\(["\\])', lambda m: b'""' if m[1] == b'"' else m[1], line)

    @cached_property
    def _standard_line(self) -> re.Pattern[bytes]:
        mark = re.escape(self.character.encode())
        cell = rb'(?:"(?:[^"]|"")*+"|(?!")[^%b]*+)' % mark
        return re.compile(b"%b(?:%b%b)*+" % (cell, mark, cell))

    def with_stray_quotes_escaped(self, text: bytes, width: int) -> bytes:
        """For free text, in which a quote that opens no well-formed cell is just a character."""
        ends = re.escape(self.character.encode()) + rb"\n"
        well_formed, stray = rb'"(?:[^"]|"")*+"(?=[%b])' % ends, rb'("[^%b]*)' % ends

        def escaped(match: re.Match[bytes]) -> bytes:
            if match[1]:
                return b'"%b"' % match[1].replace(b'"', b'""')
            if b"\n" in match[0] and self._spans_whole_rows(text, *match.span(), width):
                parts = (part + b"\n" for part in match[0].split(b"\n"))
                return b"".join(self.with_stray_quotes_escaped(p, width) for p in parts)[:-1]
            return match[0]

        return re.sub(rb"(?<![^%b])(?:%b|%b)" % (ends, well_formed, stray), escaped, text)

    def _spans_whole_rows(self, text: bytes, start: int, end: int, width: int) -> bool:
        """Two stray quotes look like one cell. But its lines are then rows, and no sentences."""
        mark = self.character.encode()
        lines = text[text.rfind(b"\n", 0, start) + 1 : text.find(b"\n", end)].split(b"\n")
        rows = [line.split(mark) for line in lines if line.strip()]
        return width > 1 and all(len(row) == width and not row[1].startswith(b" ") for row in rows)

    def columns(self, text: bytes, width: int, wanted: list[int]) -> list[pa.Array]:
        """Of plain text whose rows all have this width. Otherwise it raises ArrowInvalid."""
        return _parse(text, self.character, width, wanted, skips_empty_lines=True)

    def rows(self, text: bytes) -> Rows:
        """Of plain text. The parser wants rows of one width, so it gets a line for each cell."""
        text = text if text.endswith(b"\n") else text + b"\n"
        row_end = f"\r{_ROW_END}\n"
        by_cell = text.replace(self.character.encode(), b"\r").replace(b"\n", row_end.encode())
        (cells,) = _parse(by_cell, self.character, 1, [0], skips_empty_lines=False)
        is_end = pc.equal(cells, _ROW_END).to_numpy(zero_copy_only=False)
        ends, cells = np.flatnonzero(is_end), cells.filter(~is_end)
        offsets = np.append(0, ends - np.arange(len(ends)))
        if not (is_closed := bool(is_end[-1])):
            offsets = np.append(offsets, len(cells))
        breaks = np.zeros(len(cells) + 1, int)  # of lines, within the cells before each
        if b'"' in text:  # what stood between quotes is put back
            cells = pc.replace_substring(cells, row_end, "\n")
            cells = pc.replace_substring(cells, "\r", self.character)
            breaks[1:] = np.cumsum(pc.count_substring(cells, "\n"))
        lines = np.arange(len(offsets)) + breaks[offsets]
        return Rows(pa.ListArray.from_arrays(offsets, cells), lines[:-1], lines[1:] - 1, is_closed)

    def sample(self, text: bytes, count: int, most_bytes: int = 1 << 20) -> Rows:
        """The first rows, and perhaps more."""
        end = (1 << 16) * count // SAMPLE_ROWS
        while text.count(b"\n", 0, end) < FEWEST_SAMPLE_ROWS and end < min(len(text), most_bytes):
            end *= 2
        return self.rows(self.plain(text[: text.find(b"\n", end) + 1 or len(text)]))

    def first_rows(self, text: bytes, count: int, most_bytes: int = 1 << 20) -> list[list[str]]:
        rows = self.sample(text, count, most_bytes).cells[:count].to_pylist()
        return [[] if row == [""] else [cell.strip() for cell in row] for row in rows]


def _parse(
    text: bytes, delimiter: str, width: int, wanted: list[int], skips_empty_lines: bool
) -> list[pa.Array]:
    names = [str(column) for column in wanted]
    table = pyarrow.csv.read_csv(
        pa.BufferReader(text),
        pyarrow.csv.ReadOptions(
            column_names=[*map(str, range(width))], use_threads=False, block_size=len(text) + 1
        ),
        pyarrow.csv.ParseOptions(
            delimiter=delimiter,
            newlines_in_values=b'"' in text,
            ignore_empty_lines=skips_empty_lines,
        ),
        pyarrow.csv.ConvertOptions(
            include_columns=names,
            column_types=dict.fromkeys(names, pa.string()),
            check_utf8=False,  # it was decoded already
        ),
    )
    return [c.chunk(0) if c.num_chunks == 1 else c.combine_chunks() for c in table.columns]


def _mark_before_lists(text: bytes, inner: str) -> str | None:
    """As in `7,14 12 11`, where the commonest mark is only between the items of a cell."""
    lines = [line for line in text[: 1 << 16].split(b"\n")[:SAMPLE_ROWS][:-1] if line.strip()]
    if not lines or (inner != " " and inner.encode() in lines[0]):  # a header would lack it
        return None
    for mark in ",;":
        form = rf"[^\s,;|]+{mark}[^{mark}]*".encode()
        if np.mean([bool(re.fullmatch(form, line)) for line in lines]) > 0.7:
            return mark
    return None


def find_dialect(text: bytes, options: Options) -> Dialect:
    """The first delimiter that splits most rows alike, into three columns if one does.

    `csv.Sniffer` will not do: it fails on titles above the table, on lists, and on decimal commas.
    """
    if options.delimiter:
        return Dialect(options.delimiter)

    def score(dialect: Dialect) -> tuple[float, ...]:
        rows = [row for row in dialect.first_rows(text, SAMPLE_ROWS, 1 << 17) if any(row)]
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
    if (
        options.catalogue
    ):  # an id holds no delimiter, though a list of tags after it may hold several
        firsts = [row[0] for row in best.first_rows(text, SAMPLE_ROWS, 1 << 17) if len(row) > 1]
        for mark in DELIMITERS[:-1]:
            if firsts and all(mark in cell for cell in firsts):
                return Dialect(mark)
    if before_lists := _mark_before_lists(text, best.delimiter):
        return Dialect(before_lists)
    if best.delimiter == " " and (options.catalogue or options.has_lists):
        # Names have blanks, so any other delimiter that is common goes first.
        lines = [line for line in text[: 1 << 16].split(b"\n")[:SAMPLE_ROWS] if line.strip()]
        shares = {
            d: np.mean([d.encode() in line for line in lines or [b""]]) for d in DELIMITERS[:-1]
        }
        common = [Dialect(mark) for mark, share in shares.items() if share >= 0.25]
        return max(common, key=score, default=best)
    return best
