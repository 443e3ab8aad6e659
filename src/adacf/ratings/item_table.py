"""A small table with a row for each item, read whole and as text."""

import re
from typing import Any

import pandas as pd
import pyarrow as pa

from adacf.ratings.columns import plain, usual
from adacf.ratings.containers.files import naming, parts_of
from adacf.ratings.options import Options

TITLES = ("title", "name", "booktitle", "movietitle", "label", "itemname", "productname")
EXPORT_IDS = ("const", "isbn13", "letterboxduri", "id")


def read_table(source: Any, options: Options) -> tuple[pd.DataFrame, str]:
    """Every cell as text, and the file's name. Without a header, the columns are numbered."""
    with parts_of(source) as (name, parts), naming(name):
        grid = next((g for g in parts[0].grids(options).values() if any(map(any, g.sample))), None)
        if grid is None:
            raise ValueError("it is empty")
        at = next(iter(grid.filled), 0)
        first = grid.sample[at]
        known = usual(first, "item") or {*map(plain, first)} & {*TITLES, *EXPORT_IDS}
        header = grid.named or (bool(known) if options.header is None else options.header)
        batches = [
            columns for columns, _ in grid.columns(at + header, len(first), [*range(len(first))])
        ]
        columns = [
            pa.concat_arrays(parts).fill_null("").to_pylist()
            for parts in zip(*batches, strict=True)
        ]
    frame = pd.DataFrame(dict(enumerate(columns)), columns=range(len(first)), dtype=object)
    frame = frame.map(_unwrapped)
    frame = frame[frame.ne("").any(axis=1)]
    return frame.set_axis(first, axis=1) if header else frame, name


def _unwrapped(cell: str) -> str:
    """Goodreads writes ="007", so that a spreadsheet keeps the zeros."""
    return re.sub(r'^="(.*)"$', r"\1", cell.strip())


def column_name(frame: pd.DataFrame, column: int) -> str:
    name = frame.columns[column]
    return repr(name) if isinstance(name, str) else f"column {column + 1}"
