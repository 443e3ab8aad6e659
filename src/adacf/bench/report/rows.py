"""What the tasks' tables share: a method's row, its cells, and the short form for a terminal."""

from collections.abc import Sequence
from dataclasses import replace

from adacf.bench.records import OK
from adacf.bench.report.formats import DATA, Cell, Row, Table, best_first, lowest, number
from adacf.bench.report.leaderboard import Leaderboard
from adacf.bench.report.notes import run_notes, star_note
from adacf.bench.report.results import PairedTest, Results
from adacf.bench.report.runs import Runs
from adacf.evaluation.slices import LABELS

SLICES = (
    "Activity splits the test users into thirds by their training rows. The head is the most "
    "popular fifth of the training items, and the tail all others; each counts only the test rows "
    "of its items. Equal counts stay together."
)


def method_row(
    dataset: str, runs: Runs, scores: tuple[str, ...], gap: tuple[float, ...] | None
) -> Row:
    """`gap` is the paired difference in the first score, with its interval."""
    row: Row = {"dataset": dataset, "method": runs.records[0].label, "status": runs.status}
    row |= seed_counts(runs)
    for key in scores:
        row |= {key: runs.mean_or_status(key), f"{key}_sd": runs.spread(key)}
    ends = (f"{scores[0]}_gap{end}" for end in ("", "_low", "_high"))
    row |= dict(zip(ends, gap or (None,) * 3, strict=True))
    means = "rank", "cpu_s", "wall_s", "search_cpu_s", "peak_mb"
    return row | {key: runs.mean(key) for key in means}


def with_spread(key: str, form: str = ".4f") -> Cell:
    def cell(row: Row) -> str:
        spread = row.get(f"{key}_sd")
        return number(key, form)(row) + ("" if spread is None else f" ± {spread:{form}}")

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
    columns = {name: full.columns[name] for name in (["Data set", *names] if several else names)}
    title = full.title if several else f"{full.title}, on {datasets[0]}"
    has_stars = any(full.stars(row, name) for row in rows for name in full.columns)
    notes = [star_note(results, key) if has_stars else "", *run_notes(results, key)]
    rows.sort(key=place)
    return Table(title, columns, rows, notes, 2 if several else 1, p_values=full.p_values)


def gap_of(test: PairedTest | None) -> tuple[float, float, float] | None:
    return (test["difference"], test["low"], test["high"]) if test else None


def p_values(tests: dict[str, dict[str, PairedTest]], name: str) -> Row:
    """A method's, from each metric's tests by method."""
    own = {key: by_method[name] for key, by_method in tests.items() if name in by_method}
    return {f"{key}_{p}": test[p] for key, test in own.items() for p in ("p", "p_holm")}


def p_cell(key: str) -> Cell:
    def cell(row: Row) -> str:
        p = row.get(f"{key}_p_holm")
        return "" if p is None else "<0.001" if p < 0.001 else f"{p:.3f}"

    return cell


def for_paper(table: Table, caption: str, names: Sequence[str], spread_over: str) -> Table:
    """The methods that have a result, and these columns. Beyond four, they lose their spread."""
    rows = [row for row in table.rows if row.get("status") in (OK, "quoted")]
    if len(names) > 4:
        rows = [{key: value for key, value in row.items() if key[-3:] != "_sd"} for row in rows]
    datasets = list(dict.fromkeys(row["dataset"] for row in rows))
    texts = ["Data set", "Method"] if len(datasets) > 1 else ["Method"]
    columns = {name: table.columns[name] for name in (*texts, *names)}
    where = f" on {datasets[0]}" if len(datasets) == 1 else ""
    title = f"{caption.replace('{where}', where, 1)} The best is in bold, the second underlined."
    if any("±" in columns[name](row) for name in names for row in rows):
        title += f" ± is the standard deviation over {spread_over}."
    return replace(
        table, title=title, columns=columns, rows=rows, notes=[], text_columns=len(texts)
    )


def slice_table(results: Results, title: str, board: Leaderboard, form: str, unit: str) -> Table:
    """The leaderboard's metric on each slice. `unit` is what a record's `slices` counts."""
    keys = {"All": board.score} | {label: f"{board.score}:{name}" for name, label in LABELS.items()}
    rows, notes = [], [SLICES, star_note(results, board.key)]
    for dataset in results.datasets:
        sliced = {
            n: r for n, r in results.listed(dataset, board.key).items() if any(r.values("slices"))
        }
        tests = {key: results.tests(dataset, board.key, key) for key in keys.values()}
        own = [
            {"dataset": results.label(dataset), "method": runs.first.label}
            | {key: runs.mean(key) for key in keys.values()}
            | p_values(tests, name)
            for name, runs in sliced.items()
        ]
        rows += best_first(own, lowest(board.score, board.sign))
        for runs in [*sliced.values()][:1]:
            sizes = (f"{LABELS[name].lower()} {n:,}" for name, n in runs.first.slices.items())
            notes.append(f"{unit} on {results.label(dataset)}, first seed: {'; '.join(sizes)}.")
    columns = (
        DATA | {"Method": number("method")} | {n: number(key, form) for n, key in keys.items()}
    )
    best = {name: lowest(key, board.sign) for name, key in keys.items()}
    marked = {name: f"{key}_p_holm" for name, key in keys.items()}
    return Table(title, columns, rows, notes, 2, best=best, p_values=marked)
