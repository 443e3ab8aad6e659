"""What the tasks' tables share: a method's row, its cells, and the short form for a terminal."""

from collections.abc import Sequence

from adacf.bench.report.formats import Cell, Row, Table, number
from adacf.bench.report.notes import run_notes
from adacf.bench.report.results import Results, Runs


def method_row(
    dataset: str, runs: Runs, scores: tuple[str, ...], gap: tuple[float, ...] | None
) -> Row:
    """`gap` is the paired difference in the first score, with its interval."""
    row: Row = {"dataset": dataset, "method": runs.records[0]["label"], "status": runs.status}
    row |= seed_counts(runs)
    for key in scores:
        row |= {key: runs.mean_or_status(key), f"{key}_sd": runs.spread(key)}
    ends = (f"{scores[0]}_gap{end}" for end in ("", "_low", "_high"))
    row |= dict(zip(ends, gap or (None,) * 3, strict=True))
    return row | {
        key: runs.mean(key) for key in ("rank", "cpu_s", "wall_s", "search_cpu_s", "peak_mb")
    }


def with_spread(key: str) -> Cell:
    def cell(row: Row) -> str:
        spread = row.get(f"{key}_sd")
        return number(key, ".4f")(row) + ("" if spread is None else f" ± {spread:.4f}")

    return cell


def interval(key: str, form: str = "+.3f") -> Cell:
    def cell(row: Row) -> str:
        if row.get(key) is None:
            return ""
        return f"{row[key]:{form}} [{row[f'{key}_low']:{form}}, {row[f'{key}_high']:{form}}]"

    return cell


def seed_counts(runs: Runs) -> Row:
    return {"seeds": len(runs.done), "seeds_asked": len(runs.records)}


def seeds_cell(row: Row) -> str:
    if not row.get("seeds"):
        return ""
    return str(row["seeds"]) + (
        f" of {row['seeds_asked']}" if row["seeds"] < row["seeds_asked"] else ""
    )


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
