"""Rows that each hold several items, as a table with a row for each of those.

A row's other cells hold for each entry, and a list of the same length, such as the times, goes with
it. Without times, the position is the time if a column's name speaks of a session, a sequence or a
history.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.column import as_text, stacked
from adacf.io.load.nested import as_lists
from adacf.io.load.table import MemoryTable, Table
from adacf.io.load.unpack import check_size
from adacf.io.names import usual_columns
from adacf.io.profile import Head, Profile

LONGEST_ID = 1000


class FlatTable(MemoryTable):
    """`item` names the items' column, unless that is a field of records, to be found as usual."""

    def __init__(self, columns: dict[str, pa.Array], item: str, is_ordered: bool) -> None:
        self.item = item if item in columns else None
        self.is_ordered = is_ordered  # whether the order of a user's rows stands for their times
        if self.item is not None:  # an empty entry, as after a last separator, is no item
            kept = pc.not_equal(as_text(columns[item]), "").fill_null(False)
            columns = {name: cells.filter(kept) for name, cells in columns.items()}
        super().__init__([*columns.values()], [*columns], "entry")


@dataclass(frozen=True)
class NestedRows:
    arrays: list[pa.Array]

    @classmethod
    def of(cls, table: Table, head: Head) -> Self:
        batches = [
            columns for columns, _ in table.columns(head.start, head.width, [*range(head.width)])
        ]
        return cls([stacked(parts) for parts in zip(*batches, strict=True)])

    def side_by_side(self, columns: list[Profile]) -> pa.Array:
        height, width = len(self.arrays[0]), len(columns)
        cells = stacked([self.arrays[column.position] for column in columns])
        by_row = cells.take(np.arange(height * width).reshape(width, height).T.ravel())
        return pa.ListArray.from_arrays(np.arange(height + 1) * width, by_row)

    def flat(
        self,
        name: str,
        entries: pa.Array,
        singles: list[Profile],
        lists: list[Profile],
        is_ordered: bool,
    ) -> FlatTable:
        """A list that is always as long as the items', such as their times, goes with them."""
        columns = dict(_columns_of(name, entries))
        for column in lists:
            other = as_lists(self.arrays[column.position])
            if np.array_equal(_lengths(other), _lengths(entries)):
                columns = dict(_columns_of(entry_name(column), other)) | columns
        owners = np.repeat(np.arange(len(entries)), _lengths(entries))
        return FlatTable(self._repeated(singles, owners) | columns, name, is_ordered)

    def with_next(self, histories: pa.Array, item: Profile, user: Profile) -> FlatTable:
        """Its place in its row is an item's time, so that rows of growing histories agree."""
        lengths, rows = _lengths(histories), np.arange(len(histories))
        owners = np.append(np.repeat(rows, lengths), rows)
        items = stacked([as_text(histories.flatten()), as_text(self.arrays[item.position])])
        order = np.argsort(owners, kind="stable")
        starts = np.cumsum(lengths + 1) - (lengths + 1)
        places = 1 + np.arange(len(owners)) - starts[owners[order]]
        name = f"{item.name} and its list"
        columns = {name: items.take(order), "time": pa.array(places)}
        return FlatTable(self._repeated([user], owners[order]) | columns, name, is_ordered=False)

    def _repeated(self, columns: list[Profile], owners: np.ndarray) -> dict[str, pa.Array]:
        """A text is not copied for each entry of its row. A long one has no role, and stays out."""
        check_size(8 * len(columns) * len(owners), sum(array.nbytes for array in self.arrays))
        repeated = {}
        for column in columns:
            cells = self.arrays[column.position]
            if pa.types.is_primitive(cells.type):
                repeated[column.name or ""] = cells.take(owners)
            elif (pc.max(pc.binary_length(texts := as_text(cells))).as_py() or 0) <= LONGEST_ID:
                repeated[column.name or ""] = pa.DictionaryArray.from_arrays(owners, texts)
        return repeated


def _lengths(lists: pa.Array) -> np.ndarray:
    return pc.list_value_length(lists).fill_null(0).to_numpy()


def _columns_of(name: str, lists: pa.Array) -> Iterator[tuple[str, pa.Array]]:
    """A record's `id` is its item's."""
    entries = lists.flatten()
    if not pa.types.is_struct(entries.type):
        yield name, entries
        return
    names = [field.name for field in entries.type]
    for own, cells in zip(names, entries.flatten(), strict=True):
        yield name if own == "id" and not usual_columns(names, "item") else own, cells


def entry_name(column: Profile) -> str:
    """As timestamp is for timestamp_list."""
    return re.sub(r"(?i)[_ ]?list\b", "", column.name or "")
