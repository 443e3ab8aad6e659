"""JSON records: one a line, or all in one array.

Arrow reads lines of one schema. It cannot read an array, or a field whose type changes, so the
standard library's decoder takes those, a record at a time.
"""

import codecs
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import suppress
from itertools import islice
from typing import Any, NamedTuple, Self

import pyarrow as pa
import pyarrow.json

from adacf.io.cells import encodable, text_array
from adacf.io.load.nested import DECODER, nested_text, python_literal
from adacf.io.load.table import (
    SAMPLE_ROWS,
    Batches,
    MemoryTable,
    Table,
    check_width,
    is_too_large,
    rows_from,
    sample_height,
)
from adacf.io.load.text import MAX_LINE_BYTES, TextFile
from adacf.io.names import known_roles
from adacf.io.options import Options

Record = dict[str, Any]
RECORDS_PER_BATCH = 1 << 14
MOST_COUNTED_KEYS = 32

_BETWEEN = re.compile(r"[\s,\[\]]*")
_ARROW_TYPES = {str: pa.string(), int: pa.int64(), float: pa.float64(), bool: pa.bool_()}


def _records(blocks: Iterable[bytes], before: int = 0) -> Iterator[Record]:
    """The careful way, which takes any arrangement of objects and names a bad one."""
    text, at, count, closed = "", 0, before, True
    for block in _with_end(codecs.iterdecode(blocks, "utf-8")):
        text, at = text[at:] + (block or ""), 0
        while (gap := _BETWEEN.match(text, at)) is not None:
            at, marks = gap.end(), re.findall(r"[\[\]]", gap[0])
            closed = marks[-1] == "]" if marks else closed
            if at == len(text):
                break
            try:
                record, at = _next_record(text, at)
            except (ValueError, RecursionError) as fault:
                if block is None or len(text) - at > 16 * MAX_LINE_BYTES:
                    cause = getattr(fault, "msg", "it is nested too deeply")
                    raise ValueError(f"record {count + 1} is not valid JSON: {cause}") from None
                break  # its end is in the next block
            count += 1
            if not isinstance(record, dict):
                raise ValueError(f"record {count} is not a JSON object with named fields")
            yield record
    if not closed:
        raise ValueError(f"it is cut short: the JSON array is not closed after record {count}")


def _next_record(text: str, at: int) -> tuple[Any, int]:
    """Some data sets have a Python dict on each line, and are called JSON all the same."""
    end = text.find("\n", at) if text.startswith("{'", at) else -1
    if end > 0 and isinstance(record := python_literal(text[at:end].rstrip(", ]")), dict):
        return {str(name): value for name, value in record.items()}, end
    return DECODER.raw_decode(text, at)


def _with_end(texts: Iterable[str]) -> Iterator[str | None]:
    yield from texts
    yield None


def _text(value: Any) -> str:
    """MongoDB wraps a value, as in {"$oid": "..."}."""
    if isinstance(value, dict) and len(value) == 1 and str(next(iter(value))).startswith("$"):
        return _text(*value.values())
    value = nested_text(value) if isinstance(value, dict | list) else value
    return "" if value is None else encodable(str(value))


class _Fields(NamedTuple):
    names: list[str]
    records: int
    filled: int

    @classmethod
    def of(cls, records: Iterable[Record]) -> Self:
        names: Record = {}
        count = filled = 0
        for record in records:
            names |= record
            count, filled = count + 1, filled + len(record)
            check_width(len(names))
        return cls(list(names), count, filled)


def json_table(text: TextFile) -> Table:
    """Records; or one object, from each user to their items or to the items' ratings."""
    first = list(islice(_records(text.blocks(1 << 18)), SAMPLE_ROWS))
    if len(first) > 1 or not all(isinstance(v, dict | list) for v in first[0].values()):
        return JsonTable(text, first)
    users = list(first[0])
    is_wrapper = len(users) < 2 and not re.search(r"\d", "".join(users))  # as in {"data": [...]}
    if is_wrapper or known_roles(users, Options().choices) or "columns" in users:
        raise ValueError(
            "it is JSON, but not records; write one object for each pair, "
            'as pandas does with orient="records"'
        )
    columns = users, first[0].values()
    return MemoryTable([text_array([*map(_text, cells)]) for cells in columns], ["user", "items"])


class JsonTable(Table):
    named = True

    def __init__(self, text: TextFile, first: list[Record]) -> None:
        self.text = text
        self._found = _Fields.of(first)
        if len(first) == SAMPLE_ROWS and self._may_have_other_fields():
            self._found = _Fields.of(_records(text.blocks()))

    @property
    def names(self) -> list[str]:
        return self._found.names

    def _may_have_other_fields(self) -> bool:
        """Counting the known keys is far quicker than parsing."""
        if len(self.names) > MOST_COUNTED_KEYS:
            return True
        keys = [f"{json.dumps(name, ensure_ascii=False)}:".encode() for name in self.names]
        blocks = self.text.blocks()
        return any(
            block.count(b'":') != sum(map(block.count, keys)) or b'" :' in block or b"':" in block
            for block in blocks
        )

    def first_rows(self, count: int) -> list[list[str]]:
        count = sample_height(count, len(self.names))
        return self._as_rows(islice(_records(self.text.blocks(1 << 18)), count))

    def _as_rows(self, records: Iterable[Record]) -> list[list[str]]:
        rows = ([_text(record.get(name)) for name in self.names] for record in records)
        return [[_text(name).strip() for name in self.names], *rows]

    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        count, names = 0, [self.names[column] for column in wanted]
        _, records, filled = self._found
        if len(names) > MOST_COUNTED_KEYS and is_too_large(records * len(names), filled):
            raise ValueError(
                f"its {records:,} records have {len(names):,} fields between them, with {filled:,} "
                "filled: beyond the limit. Write one object for each pair"
            )
        for columns in self._lines(names) or self._batches(_records(self.text.blocks()), names):
            yield columns, rows_from(count + 1, "record")
            count += len(columns[0])

    def _batches(self, records: Iterator[Record], names: list[str]) -> Iterator[list[pa.Array]]:
        while rows := [[r.get(name) for name in names] for r in islice(records, RECORDS_PER_BATCH)]:
            yield [text_array([_text(cell) for cell in cells]) for cells in zip(*rows, strict=True)]

    def _lines(self, names: list[str]) -> Iterator[list[pa.Array]] | None:
        """The quick way, if the first line is a whole record that shows each field's type."""
        with suppress(ValueError, KeyError, TypeError, RecursionError):
            record = json.loads(next(self.text.blocks(1 << 16)).lstrip().split(b"\n", 1)[0])
            schema = pa.schema([(name, _ARROW_TYPES[type(record[name])]) for name in names])
            return self._typed_lines(schema)
        return None

    def _typed_lines(self, schema: pa.Schema) -> Iterator[list[pa.Array]]:
        count = 0
        for piece in self.text.pieces():
            try:
                table = pyarrow.json.read_json(
                    pa.BufferReader(piece),
                    pyarrow.json.ReadOptions(use_threads=False, block_size=len(piece) + 1),
                    pyarrow.json.ParseOptions(schema, unexpected_field_behavior="ignore"),
                )
                table.validate(full=True)
                batches = [[table[name].combine_chunks() for name in schema.names]]
            except pa.ArrowInvalid:  # another type in some record, or a fault to name
                batches = list(self._batches(_records([piece], count), schema.names))
            count += sum(len(columns[0]) for columns in batches)
            yield from batches
