"""A task's table for a terminal: a few columns, and the best method first."""

from collections.abc import Sequence

from adacf.bench.report.formats import Row, Table
from adacf.bench.report.notes import run_notes
from adacf.bench.report.results import Results


def brief(
    results: Results, full: Table, key: str, names: Sequence[str], by: str, sign: int = 1
) -> Table:
    """`by` is the field to sort on; a `sign` of -1 puts the highest first."""
    rows = [row for row in full.rows if "method" in row]
    datasets = list(dict.fromkeys(row["dataset"] for row in rows))

    def place(row: Row) -> tuple[int, float]:
        value = sign * row[by] if isinstance(row.get(by), int | float) else float("inf")
        return datasets.index(row["dataset"]), value

    several = len(datasets) > 1
    columns = {name: full.columns[name] for name in (*["Data set"] * several, *names)}
    title = full.title.split(". ", 1)[-1] + ("" if several else f", on {datasets[0]}")
    return Table(title, columns, sorted(rows, key=place), run_notes(results, key), 1 + several)
