"""The Netflix Prize's form: a line "ITEM:", and under it that item's users, ratings and dates."""

import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import Row, text_array
from adacf.io.layouts.base import Batch, Reshaped
from adacf.io.load.table import (
    Table,
    renumbered,
)
from adacf.io.options import Options
from adacf.io.times import look_like_times


def _is_heading(row: Row) -> bool:
    return bool(row and re.fullmatch(r"\w+:", row[0]) and not any(row[1:]))


def fits(table: Table) -> bool:
    """A title may end in a colon too, so the first heading is a number, or others follow."""
    rows = [row for row in table.sample if any(row)]
    if table.named is not None or len(rows) < 2 or not _is_heading(rows[0]) or len(rows[1]) > 3:
        return False
    return rows[0][0][:-1].isdecimal() or sum(map(_is_heading, rows)) > 1


def read(table: Table, options: Options) -> Reshaped:
    first = next((row for row in table.sample if any(row) and not _is_heading(row)), [""])
    roles = ["user", *("time" if look_like_times([cell]) else "rating" for cell in first[1:])]
    wanted = {role: c for c, role in enumerate(roles) if options.choices[role] is not False}
    taken = {role: f"column {c + 1}" for role, c in wanted.items()} | {"item": "the heading above"}
    return Reshaped("blocks", taken, _batches(table, wanted, len(roles)), headed=False)


def _batches(table: Table, wanted: dict[str, int], width: int) -> Iterator[Batch]:
    current = text_array([""])
    for rows, locate in table.ragged(0):
        cells, lengths = rows.flatten(), rows.value_lengths().to_numpy()
        lines = np.flatnonzero(lengths)
        starts = (np.cumsum(lengths) - lengths)[lines]
        firsts = pc.utf8_trim_whitespace(cells.take(starts))
        heading = pc.ends_with(firsts, ":").to_numpy(zero_copy_only=False)
        is_data = ~heading & (
            (lengths[lines] > 1) | pc.not_equal(firsts, "").to_numpy(zero_copy_only=False)
        )
        if len(odd := lines[is_data & (lengths[lines] != width)]):
            found = lengths[odd[0]]
            raise ValueError(f"{locate(int(odd[0]))}: expected {width} columns, found {found}")
        items = pa.concat_arrays([current, pc.utf8_rtrim(firsts.filter(heading), ":")])
        batch = {role: cells.take(starts[is_data] + column) for role, column in wanted.items()}
        batch["item"], current = items.take(np.cumsum(heading)[is_data]), items[-1:]
        yield Batch(batch, renumbered(locate, lines[is_data]))
