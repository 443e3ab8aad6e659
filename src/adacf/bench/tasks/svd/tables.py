"""The paper's Table 2, and the detail behind it."""

from adacf.bench.records import Record
from adacf.bench.report.brief import brief
from adacf.bench.report.formats import DATA, Cell, Row, Table, number
from adacf.bench.report.notes import absence_note, absent_rows, run_notes
from adacf.bench.report.results import Results


def _ratio(key: str) -> Cell:
    return lambda row: "> " * bool(row.get(f"{key}_is_bound")) + number(key, ".1f")(row)


def table2(results: Results) -> Table:
    shown = {"randqb-ei": "Alg. 2", "svds": "svds", "fast-pca": "Alg. 3", "auto": "Ours"}
    ratios = {
        "sp1": ("fast-pca", "randqb-ei"),
        "sp2": ("fast-pca", "svds"),
        "sp3": ("auto", "baseline"),
    }
    rows: list[Row] = []
    for dataset in (name for name in results.datasets if results.listed(name, "svd_methods")):
        row: Row = {
            "dataset": results.label(dataset),
            "optimal_rank": results.optimal_rank(dataset),
        }
        for name in shown:
            runs = results.runs(dataset, name)
            row |= {
                f"{name}_cpu_s": runs.mean_or_status("cpu_s"),
                f"{name}_rank": runs.mean("rank"),
            }
        for key, pair in ratios.items():
            row[key], row[f"{key}_is_bound"] = results.speed_up(dataset, *pair)
        rows.append(row)
    columns = DATA | {"k*": number("optimal_rank", ",")}
    for name, label in shown.items():
        columns[f"{label} (s)"] = number(f"{name}_cpu_s")
        if name != "svds":
            columns[f"{label} k"] = number(f"{name}_rank", ",.0f")
    columns |= {key.title(): _ratio(key) for key in ratios}
    notes = [
        "CPU seconds. Alg. 2 is randQB_EI and Alg. 3 the fast adaptive PCA, both in float64 on the "
        "same kernels. svds is SciPy's ARPACK, told Alg. 3's k. Ours is the tuned solver.",
        "k* is the optimal rank: from svds, or, without it, from our solver run to convergence.",
        "Sp1 and Sp2 are Alg. 3's speed-ups over Alg. 2 and svds. Sp3 is ours over Alg. 3 in plain "
        'SciPy. ">" marks a bound from a timeout.',
        *run_notes(results, "svd_methods"),
        *absence_note(results),
    ]
    title = f"Table 2. Truncated SVD to a relative error of {results.study['tolerance']:g}"
    return Table(title, columns, rows + absent_rows(results, "optimal_rank"), notes)


def table4(results: Results) -> Table:
    rows: list[Row] = []
    for dataset in results.datasets:
        for name, runs in results.listed(dataset, "svd_methods").items():
            record = runs.records[0]
            row = {
                "dataset": results.label(dataset),
                "method": record["label"],
                "threads": record["threads"],
            }
            row["cpu_s"] = runs.mean_or_status("cpu_s")
            row |= {key: runs.mean(key) for key in ("wall_s", "peak_mb", "rank", "error")}
            row["ratio"], row["ratio_is_bound"] = results.speed_up(dataset, "auto", name)
            rows.append(row)
    columns = DATA | {
        "Solver": number("method"),
        "CPU (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        "CPU / ours": _ratio("ratio"),
        "Peak (MB)": number("peak_mb", ",.0f"),
        "k": number("rank", ",.0f"),
        "Error": number("error", ".5f"),
    }
    notes = [
        "svds and scikit-learn are told Alg. 3's k. The error is recomputed in float64.",
        "A run of under 6 s is repeated up to 7 times, and the median shown.",
        "The peak is the whole process's, data and libraries included.",
        *run_notes(results, "svd_methods"),
    ]
    return Table("Table 4. Every SVD solver", columns, rows, notes, text_columns=2)


def brief_table(results: Results) -> Table:
    names = "Solver", "CPU (s)", "k", "Error"
    return brief(results, table4(results), "svd_methods", names, "cpu_s")


def outcome(record: Record) -> str:
    return f"rank {record['rank']:,}"
