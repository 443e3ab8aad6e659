"""Matrix Market files, packed or not."""

import io
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.io
import scipy.sparse as sp

from adacf.io._containers.arrow import as_text
from adacf.io._grid import Grid, Locate, rows_from
from adacf.io._unpack import Text

ENTRIES_PER_BATCH = 1 << 20


def read_market(text: Text) -> tuple[Any, bool]:
    """The matrix, and whether it has values or only a pattern."""
    content = b"".join(text.blocks()).lstrip()
    if b"\0" in content:
        raise ValueError("it is not a text file")
    try:
        rows, columns, entries, form, field, symmetry = scipy.io.mminfo(io.BytesIO(content))
        # The reader reserves what the header declares. An entry takes at least a byte.
        if (rows * columns if form == "array" else entries) > len(content):
            raise ValueError(f"it declares {entries:,} entries, more than it holds")
        if (form == "array" and rows * columns == 0) or (symmetry != "general" and rows != columns):
            raise ValueError(f"its shape of {rows:,} x {columns:,} cannot be right")
        return scipy.io.mmread(io.BytesIO(content), spmatrix=False), field != "pattern"
    except (ValueError, OverflowError, RuntimeError, IndexError, TypeError) as fault:
        raise ValueError(f"it is not a whole Matrix Market file: {fault}") from None


class MarketGrid(Grid):
    """Rows are users and columns items, numbered from 1 as in the file."""

    named = True

    def __init__(self, text: Text) -> None:
        matrix, rated = read_market(text)
        if matrix.dtype.kind == "c":
            raise ValueError("ratings must be real numbers, not complex")
        entries = sp.coo_array(matrix)
        self.parts = [entries.row.astype(np.int64) + 1, entries.col.astype(np.int64) + 1]
        self.parts += [entries.data] * rated
        self.sample = [["user", "item", "rating"][: len(self.parts)]]

    def columns(
        self, start: int, width: int, wanted: list[int], least: int = 0
    ) -> Iterator[tuple[list[pa.Array], Locate]]:
        for first in range(0, len(self.parts[0]), ENTRIES_PER_BATCH):
            parts = (self.parts[c][first : first + ENTRIES_PER_BATCH] for c in wanted)
            yield [as_text(pa.array(part)) for part in parts], rows_from(first + 1, "entry")
