"""Parquet files, read in batches whose size is checked against the limits."""

from collections.abc import Iterator
from pathlib import Path
from urllib.parse import unquote

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from adacf.io.column import as_text, text_rows
from adacf.io.load.table import (
    Batches,
    Table,
    check_width,
    rows_from,
    sample_height,
)
from adacf.io.load.unpack import check_size

CELLS_PER_BATCH = 1 << 22
HELD_BYTES, ENTRY_BYTES = 16, 8  # of a row in memory, and of an entry of a list
FEW_ROWS = 128


def _written_out(column: pa.Array) -> int:
    """The bytes of a column's texts."""
    if not pa.types.is_dictionary(column.type):
        return 0 if pa.types.is_primitive(column.type) else column.nbytes
    lengths = pc.binary_length(as_text(column.dictionary))
    return pc.sum(lengths.take(column.indices)).as_py() or 0


class ParquetTable(Table):
    """Folders named KEY=VALUE on the way to a part give it further columns."""

    named = True

    def __init__(self, path: Path, folders: tuple[str, ...]) -> None:
        metadata, self._size = pyarrow.parquet.read_metadata(path), path.stat().st_size
        check_width(metadata.num_columns)
        groups = [metadata.row_group(n) for n in range(metadata.num_row_groups)]
        chunks = [group.column(c) for group in groups for c in range(group.num_columns)]
        check_size(HELD_BYTES * metadata.num_rows, self._size)
        check_size(sum(chunk.total_uncompressed_size for chunk in chunks), self._size)
        listed = sum(chunk.num_values for chunk in chunks if "." in chunk.path_in_schema)
        check_size(ENTRY_BYTES * listed, self._size)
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

    def first_rows(self, count: int) -> list[list[str]]:
        count, rows = sample_height(count, len(self.names)), []
        for batch in self._batches(count, None):
            rows += [[*row, *self.constants] for row in text_rows(batch.columns)]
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

    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        first, stored = 1, [self.names[c] for c in wanted if c < len(self.stored)]
        size = max(1, CELLS_PER_BATCH // len(wanted))
        for batch in self._batches(size, stored or self.stored[:1]):
            yield [self._column(batch, c) for c in wanted], rows_from(first)
            first += len(batch)

    def _column(self, batch: pa.RecordBatch, column: int) -> pa.Array:
        if column < len(self.stored):
            return batch[self.names[column]]
        return pa.repeat(self.constants[column - len(self.stored)], len(batch))
