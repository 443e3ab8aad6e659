"""The paper's Table 3."""

import numpy as np

from adacf.bench.records import Record
from adacf.bench.report.brief import brief
from adacf.bench.report.cells import interval, method_row, seeds_cell, with_spread
from adacf.bench.report.formats import DATA, Cell, Row, Table, number
from adacf.bench.report.notes import absence_note, absent_rows, run_notes
from adacf.bench.report.results import Results, Runs


def _method_row(results: Results, dataset: str, name: str, runs: Runs) -> Row:
    row = method_row(
        results.label(dataset), runs, ("mae", "rmse"), results.mae_difference(dataset, name)
    )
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
        "Seeds": seeds_cell,
        "MAE": with_spread("mae"),
        "RMSE": with_spread("rmse"),
        "ΔMAE [95%]": interval("mae_gap"),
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
