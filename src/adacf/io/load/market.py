"""Matrix Market files, packed or not."""

import io
from typing import Any

import numpy as np
import pyarrow as pa
import scipy.io
import scipy.sparse as sp

from adacf.io.load.table import (
    MemoryTable,
    Table,
)
from adacf.io.load.text import TextFile


def read_market(text: TextFile) -> tuple[Any, bool]:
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


def market_table(text: TextFile) -> Table:
    """Rows are users and columns items, numbered from 1 as in the file."""
    matrix, has_values = read_market(text)
    if matrix.dtype.kind == "c":
        raise ValueError("ratings must be real numbers, not complex")
    entries = sp.coo_array(matrix)
    columns = {"user": entries.row.astype(np.int64) + 1, "item": entries.col.astype(np.int64) + 1}
    if has_values:
        columns["rating"] = entries.data
    return MemoryTable([*map(pa.array, columns.values())], list(columns), "entry")
