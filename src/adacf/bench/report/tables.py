"""The paper's Tables 1-3, and the detail behind them."""

import numpy as np

from adacf.bench.records import OK
from adacf.bench.report.formats import Cell, Row, Table, number
from adacf.bench.report.paper import PAPER
from adacf.bench.report.results import NOT_RUN, Results, Runs

DATA = {"Data set": number("dataset")}


def _absent(results: Results, key: str) -> list[Row]:
    """Rows for the paper's data sets that a reproduction left out."""
    missing = [name for name in PAPER if results.study["claims"] and name not in results.datasets]
    return [{"dataset": PAPER[name].label, key: NOT_RUN} for name in missing]


def absence_note(results: Results) -> list[str]:
    if not _absent(results, ""):
        return []
    return ['"not run": this run left the data set out. The command "make paper" runs all four.']


def _run_notes(results: Results, key: str) -> list[str]:
    """Why a cell is empty, and which times are less exact."""
    notes, overlapped = [], {}
    for dataset in results.datasets:
        for runs in results.listed(dataset, key).values():
            record = runs.records[0]
            if not record["exclusive"]:
                overlapped[dataset] = results.label(dataset)
            if runs.reason:
                notes.append(f"{record['label']} was skipped: {runs.reason}.")
            elif not runs:
                budget = record["budget"]
                notes.append(
                    f"{record['label']} on {results.label(dataset)} had {budget['seconds']:,g} s "
                    f"and {budget['memory_mb']:,g} MB."
                )
    if overlapped:
        notes.append(f"Jobs ran side by side on {', '.join(overlapped.values())}: times are rough.")
    return list(dict.fromkeys(notes))


def _or_status(runs: Runs, key: str) -> float | str | None:
    return runs.mean(key) if runs else runs.status


def table1(results: Results) -> Table:
    rows: list[Row] = []
    for data in map(results.data.__getitem__, results.datasets):
        counts = {key: data[key] for key in ("users", "items", "ratings")}
        density = data["ratings"] / data["users"] / data["items"]
        lowest, highest = data["range"]
        rows.append(
            {
                "dataset": data["label"],
                **counts,
                "density": density,
                "lowest": lowest,
                "highest": highest,
            }
        )
    columns = DATA | {
        "Users": number("users", ","),
        "Items": number("items", ","),
        "Ratings": number("ratings", ","),
        "Density": number("density", ".2%"),
        "Range": lambda row: f"{row['lowest']:g} to {row['highest']:g}" if "lowest" in row else "",
    }
    return Table(
        "Table 1. The data sets, after filtering",
        columns,
        rows + _absent(results, "users"),
        absence_note(results),
    )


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
            row |= {f"{name}_cpu_s": _or_status(runs, "cpu_s"), f"{name}_rank": runs.mean("rank")}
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
        *_run_notes(results, "svd_methods"),
        *absence_note(results),
    ]
    title = f"Table 2. Truncated SVD to a relative error of {results.study['tolerance']:g}"
    return Table(title, columns, rows + _absent(results, "optimal_rank"), notes)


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
            row["cpu_s"] = _or_status(runs, "cpu_s")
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
        *_run_notes(results, "svd_methods"),
    ]
    return Table("Table 4. Every SVD solver", columns, rows, notes, text_columns=2)


def _with_spread(key: str) -> Cell:
    def cell(row: Row) -> str:
        spread = row.get(f"{key}_sd")
        return number(key, ".4f")(row) + ("" if spread is None else f" ± {spread:.4f}")

    return cell


def _interval(row: Row) -> str:
    if row.get("mae_gap") is None:
        return ""
    return f"{row['mae_gap']:+.3f} [{row['mae_gap_low']:+.3f}, {row['mae_gap_high']:+.3f}]"


def _method_row(results: Results, dataset: str, name: str, runs: Runs) -> Row:
    row: Row = {
        "dataset": results.label(dataset),
        "method": runs.records[0]["label"],
        "status": runs.status,
    }
    row |= {"seeds": len(runs.done), "seeds_asked": len(runs.records)}
    for key in ("mae", "rmse"):
        row |= {key: _or_status(runs, key), f"{key}_sd": runs.spread(key)}
    gap = results.mae_difference(dataset, name) or (None,) * 3
    row |= dict(zip(("mae_gap", "mae_gap_low", "mae_gap_high"), gap, strict=True))
    row |= {key: runs.mean(key) for key in ("rank", "cpu_s", "wall_s", "search_cpu_s", "peak_mb")}
    if runs.records[0]["method"] == "rmf":
        row["match_cpu_s"] = results.time_to_match(dataset, name)
    if partial := [record["partial"] for record in runs.done if "partial" in record]:
        row |= {
            f"partial_{key}": float(np.mean([p[key] for p in partial])) for key in ("mae", "share")
        }
    return row


def _row_notes(rows: list[Row]) -> list[str]:
    notes = []
    for row in rows:
        where = f"{row['method']}, on {row['dataset']}"
        if "partial_mae" in row:
            notes.append(
                f"{where}: scored as the released code does, on {row['partial_share']:.0%} of the "
                f"test ratings, its MAE is {row['partial_mae']:.4f}."
            )
    return notes


def table3(results: Results) -> Table:
    rows = [
        _method_row(results, dataset, name, runs)
        for dataset in results.datasets
        for name, runs in results.listed(dataset, "methods").items()
    ]
    columns: dict[str, Cell] = DATA | {
        "Method": number("method"),
        "Seeds": lambda row: _seeds(row) if "seeds" in row else "",
        "MAE": _with_spread("mae"),
        "RMSE": _with_spread("rmse"),
        "ΔMAE [95%]": _interval,
        "k": number("rank", ".0f"),
        "Fit (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        "Search (s)": number("search_cpu_s"),
        "Match (s)": lambda row: (
            "never" if row.get("match_cpu_s") == np.inf else number("match_cpu_s")(row)
        ),
        "Peak (MB)": number("peak_mb", ",.0f"),
    }
    notes = [
        "Errors are on every test rating: the mean ± the standard deviation over seeds. "
        "ΔMAE is the paired difference from the adaptive CF; below 0 is better.",
        "Fit is the CPU time of the final fit and its test predictions; Search that of the "
        "whole grid. Match is RMF's time to reach the adaptive CF's test MAE.",
        '"tuned" chose its setting on validation. The others have one fixed setting, by default '
        "the paper's. \"(ours)\" is this project's method, not the paper's.",
        *_row_notes(rows),
        *_run_notes(results, "methods"),
        *absence_note(results),
    ]
    if any(r.get("details", {}).get("simd") is False for r in results.records):
        notes.append(
            "LibMF was built without SIMD, so its times are too high; see docs/methods.md."
        )
    return Table("Table 3. Rating prediction", columns, rows + _absent(results, "mae"), notes, 2)


def brief_table(results: Results) -> Table:
    """Table 3 for a terminal: fewer columns, and the most accurate method first."""
    full = table3(results)
    names = ["Data set"] * (len(results.datasets) > 1) + [
        "Method",
        "RMSE",
        "MAE",
        "k",
        "Fit (s)",
        "Search (s)",
    ]
    order = [row["dataset"] for row in full.rows]
    rows = sorted(
        full.rows,
        key=lambda row: (
            order.index(row["dataset"]),
            row["rmse"] if row.get("status") == OK else np.inf,
        ),
    )
    columns = {name: full.columns[name] for name in names}
    return Table(full.title, columns, rows, _run_notes(results, "methods"), names.index("RMSE"))


def _seeds(row: Row) -> str:
    if row["status"] != OK:
        return ""
    return str(row["seeds"]) + (
        f" of {row['seeds_asked']}" if row["seeds"] < row["seeds_asked"] else ""
    )


def kernel_table(results: Results) -> Table:
    rows: list[Row] = []
    for dataset in results.datasets:
        if runs := results.runs(dataset, "kernels"):
            rates = runs.first["gflops"]
            row = {"dataset": results.label(dataset), **rates}
            row |= {
                f"{key}_ratio": rates[key] / rates["scipy_float64"]
                for key in ("float64", "float32")
            }
            rows.append(row | {"share": rates["solver"] / rates["dense_float32"]})
    columns = DATA | {
        "SciPy": number("scipy_float64", ".1f"),
        "Ours, float64": number("float64", ".1f"),
        "Ours, float32": number("float32", ".1f"),
        "float64 / SciPy": number("float64_ratio", ".1f"),
        "float32 / SciPy": number("float32_ratio", ".1f"),
        "Fused Gram": number("gram_float32", ".1f"),
        "Dense peak": number("dense_float32", ".1f"),
        "Whole solver": number("solver", ".1f"),
        "Share of peak": number("share", ".0%"),
    }
    notes = [
        "GFLOP/s on one thread, best of several turns, on 32 columns. SciPy's is float64.",
        "The dense peak is a float32 product of two 2,048-square matrices. The solver's rate is "
        "its sparse and dense products over its whole time.",
    ]
    return Table("Table 5. The kernels", columns, rows, notes)
