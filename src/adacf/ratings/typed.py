"""Files whose cells have types: Parquet and workbooks. Cells become text, and go the one way."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet
from python_calamine import CalamineWorkbook

from adacf.ratings.cells import Batch
from adacf.ratings.columns import Choices, find_columns
from adacf.ratings.ids import text_of
from adacf.ratings.layout import SAMPLE_ROWS, find_layout
from adacf.ratings.unpack import check_size


def _row_name(first: int, index: int) -> str:
    return f"row {first + index}"


def parquet_batches(path: Path, choices: Choices) -> Iterator[Batch]:
    with pyarrow.parquet.ParquetFile(path) as file:
        check_size(16 * file.metadata.num_rows, 1 << 40)  # as held in memory
        names = file.schema_arrow.names
        wanted = [names[c] for c in find_columns([name.strip() for name in names], choices)]
        first = 1
        for batch in file.iter_batches(1 << 20, columns=wanted):
            users, items, *ratings = (batch[name] for name in wanted)
            texts = [_id_text(users), _id_text(items), *map(_rating_text, ratings)]
            yield Batch(texts, partial(_row_name, first))
            first += len(batch)


def _id_text(column: pa.Array) -> pa.Array:
    if pa.types.is_floating(column.type):  # or large whole numbers would read 1e+10
        column = pc.if_else(pc.is_nan(column), None, column)
        if pc.all(pc.equal(pc.floor(column), column)).as_py():
            column = column.cast(pa.int64())
    return column.cast(pa.string())


def _rating_text(column: pa.Array) -> pa.Array:
    return (column.cast(pa.int8()) if pa.types.is_boolean(column.type) else column).cast(
        pa.string()
    )


def workbook_batches(
    path: Path, choices: Choices, sheet: str | None, header: bool | None
) -> Iterator[Batch]:
    """The one sheet that holds ratings, or the one that is named."""
    with path.open("rb") as file:
        workbook = CalamineWorkbook.from_filelike(file)
    if sheet is not None and sheet not in workbook.sheet_names:
        raise ValueError(f"it has no sheet {sheet!r}, only {workbook.sheet_names}")
    tables, faults = {}, []
    for name in workbook.sheet_names if sheet is None else [sheet]:
        rows = workbook.get_sheet_by_name(name).to_python(skip_empty_area=False)
        sample = [[text_of(cell).strip() for cell in row] for row in rows[:SAMPLE_ROWS]]
        try:
            tables[name] = rows, find_layout(sample, choices, header)
        except ValueError as fault:
            faults.append((len(rows), str(fault)))
    if not tables:
        raise ValueError(max(faults)[1])
    if len(tables) > 1:
        raise ValueError(
            f"the sheets {list(tables)} could each hold the ratings; "
            "choose with --member (member= in Python)"
        )
    ((rows, layout),) = tables.values()
    cells = [[text_of(row[column]) for row in rows[layout.start :]] for column in layout.columns]
    yield Batch([pa.array(c, pa.string()) for c in cells], partial(_row_name, layout.start + 1))
