"""A table as the report's page shows it: main columns first, rows by data set, the best marked."""

from itertools import groupby
from typing import NamedTuple

from adacf.bench.report.formats import Row, Table

GROUPING = "Data set"


class Shown(NamedTuple):
    text: str
    is_number: bool
    is_best: bool = False


class Group(NamedTuple):
    heading: str
    rows: list[list[Shown]]


def laid_out(table: Table) -> tuple[list[Shown], list[Group]]:
    """The header, and the rows. A data set with several is a heading above them, not a column."""
    names = list(table.columns)
    texts, numbers = names[: table.text_columns], names[table.text_columns :]
    order = dict.fromkeys([*texts, *table.main, *numbers])
    names = [name for name in order if any(map(table.columns[name], table.rows))]
    grouped = names[0] == GROUPING and len({*map(table.columns[GROUPING], table.rows)}) < len(
        table.rows
    )
    names = names[grouped:]

    def shown(row: Row) -> list[Shown]:
        return [Shown(table.text(row, n), n in numbers, table.place(row, n) == 1) for n in names]

    groups = groupby(table.rows, table.columns[GROUPING] if grouped else lambda _: "")
    header = [Shown(name, name in numbers) for name in names]
    return header, [Group(heading, list(map(shown, rows))) for heading, rows in groups]
