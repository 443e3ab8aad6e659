"""Typed columns, from Parquet or from memory. Cells become text, and go the one way."""

import uuid
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from urllib.parse import unquote

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from adacf.io._grid import SAMPLE_ROWS, Grid, Locate, rows_from, text_array
from adacf.io._unpack import check_size
from adacf.ratings.ids import lost_digits

CELLS_PER_BATCH = 1 << 22
HELD_BYTES = 16  # of a row in memory
FEW_ROWS = 128


def as_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if isinstance(column, pa.ExtensionArray):
        return as_text(column.storage)
    if pa.types.is_dictionary(kind):
        return as_text(column.dictionary).take(column.indices)
    if pa.types.is_floating(kind):
        return _floats_as_text(column)
    if pa.types.is_timestamp(kind):  # text with a zone would need the zones' database
        return (
            column.cast(pa.timestamp(kind.unit))
            .cast(pa.timestamp("us"), safe=False)
            .cast(pa.string())
        )
    if kind != pa.binary(16):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return column.cast(pa.int8() if pa.types.is_boolean(kind) else kind).cast(pa.string())
    return text_array([_value_as_text(value) for value in column.to_pylist()])


def _floats_as_text(column: pa.Array) -> pa.Array:
    """Whole numbers in full. One too large to be exact stays in a float's form."""
    values = column.to_numpy(zero_copy_only=False)
    whole = (np.abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)) & (
        np.floor(values) == values
    )
    integers = pa.array(np.where(whole, values, 0).astype(np.int64), mask=np.isnan(values))
    if (whole | np.isnan(values)).all():
        return integers.cast(pa.string())
    texts = pa.array(
        values.astype(np.promote_types(values.dtype, np.float32)), mask=np.isnan(values)
    )
    return pc.if_else(whole, integers.cast(pa.string()), texts.cast(pa.string()))


def _value_as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        return str(uuid.UUID(bytes=value)) if len(value) == 16 else value.hex()
    return None if value is None else str(value)


def _written_out(column: pa.Array) -> int:
    """The bytes of a column's texts."""
    if not pa.types.is_dictionary(column.type):
        return 0 if pa.types.is_primitive(column.type) else column.nbytes
    lengths = pc.binary_length(as_text(column.dictionary))
    return pc.sum(lengths.take(column.indices)).as_py() or 0


class ParquetGrid(Grid):
    """Folders named KEY=VALUE on the way to a part give it further columns."""

    named = True

    def __init__(self, path: Path, folders: tuple[str, ...]) -> None:
        metadata, self._size = pyarrow.parquet.read_metadata(path), path.stat().st_size
        groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
        chunks = [group.column(c) for group in groups for c in range(group.num_columns)]
        check_size(HELD_BYTES * metadata.num_rows, self._size)
        check_size(sum(chunk.total_uncompressed_size for chunk in chunks), self._size)
        # One long text may stand for itself in every row, so texts are measured before they are
        # written out. Those that cannot be read as a dictionary come a few rows at a time.
        texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
        names = metadata.schema.to_arrow_schema().names
        self._unmeasured = {
            chunk.path_in_schema
            if chunk.path_in_schema in names
            else chunk.path_in_schema.split(".")[0]
            for chunk in texts
            if chunk.path_in_schema not in names or any("DELTA" in e for e in chunk.encodings)
        }
        coded = {chunk.path_in_schema for chunk in texts}.intersection(names) - self._unmeasured
        self.file = pyarrow.parquet.ParquetFile(path, read_dictionary=sorted(coded))
        self.stored: list[str] = self.file.schema_arrow.names
        keys = {
            unquote(key): unquote(value)
            for key, mark, value in (f.partition("=") for f in folders)
            if mark
        }
        self.constants = [
            "" if value == "__HIVE_DEFAULT_PARTITION__" else value
            for key, value in keys.items()
            if key not in self.stored
        ]
        self.names = [*self.stored, *(key for key in keys if key not in self.stored)]
        self.sample = self.first_rows(SAMPLE_ROWS)

    def first_rows(self, count: int) -> list[list[str]]:
        count, rows = max(1, min(count, 100_000 // len(self.names))), []
        for batch in self._batches(count, None):
            columns = [as_text(column).fill_null("").to_pylist() for column in batch.columns]
            rows += [[*row, *self.constants] for row in zip(*columns, strict=True)]
            if len(rows) >= count:
                break
        return [[name.strip() for name in self.names], *rows]

    def _batches(self, size: int, names: list[str] | None) -> Iterator[pa.RecordBatch]:
        total, is_unmeasured = 0, self._unmeasured.intersection(names or self.stored)
        for batch in self.file.iter_batches(
            min(size, FEW_ROWS) if is_unmeasured else size, columns=names
        ):
            total += sum(map(_written_out, batch.columns))
            check_size(total, self._size)
            yield batch

    def columns(
        self, start: int, width: int, wanted: list[int], least: int = 0
    ) -> Iterator[tuple[list[pa.Array], Locate]]:
        first, stored = 1, [self.names[c] for c in wanted if c < len(self.stored)]
        size = max(1, CELLS_PER_BATCH // len(wanted))
        for batch in self._batches(size, stored or self.stored[:1]):
            yield [self._column(batch, c) for c in wanted], rows_from(first)
            first += len(batch)

    def refuse_inexact_ids(self, column: int) -> None:
        """Only the type shows that a float32 has lost digits; its text does not."""
        if column < len(self.stored) and self.file.schema_arrow.types[column] == pa.float32():
            largest = pc.max(pc.abs(self.file.read([self.names[column]])[0])).as_py()
            if (largest or 0) >= 2**24:
                raise lost_digits(largest)

    def _column(self, batch: pa.RecordBatch, column: int) -> pa.Array:
        if column < len(self.stored):
            return as_text(batch[self.names[column]])
        return pa.repeat(self.constants[column - len(self.stored)], len(batch))
