"""The paper's Table 3."""

import numpy as np

from adacf.bench.records import OK, Record
from adacf.bench.report.brief import brief
from adacf.bench.report.formats import DATA, Cell, Row, Table, number
from adacf.bench.report.notes import absence_note, absent_rows, run_notes
from adacf.bench.report.results import Results, Runs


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
        row |= {key: runs.mean_or_status(key), f"{key}_sd": runs.spread(key)}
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
        *run_notes(results, "methods"),
        *absence_note(results),
    ]
    if any(r.get("details", {}).get("simd") is False for r in results.records):
        notes.append(
            "LibMF was built without SIMD, so its times are too high; see docs/methods.md."
        )
    return Table(
        "Table 3. Rating prediction", columns, rows + absent_rows(results, "mae"), notes, 2
    )


def brief_table(results: Results) -> Table:
    names = "Method", "RMSE", "MAE", "k", "Fit (s)", "Search (s)"
    return brief(results, table3(results), "methods", names, "rmse")


def outcome(record: Record) -> str:
    return f"RMSE {record['rmse']:.4f}"


def _seeds(row: Row) -> str:
    if row["status"] != OK:
        return ""
    return str(row["seeds"]) + (
        f" of {row['seeds_asked']}" if row["seeds"] < row["seeds_asked"] else ""
    )
