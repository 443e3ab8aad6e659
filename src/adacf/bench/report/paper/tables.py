"""The paper's Tables 2 and 3 in its own layout, with our values under its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adacf.bench.printed import METHOD_LABELS, PAPER, RMF_SECONDS, SVD_SECONDS, Printed
from adacf.bench.records import NOT_RUN
from adacf.bench.report.formats import DATA, Cell, Row, Table, at_least_if, number
from adacf.bench.report.notes import fewer_seeds_note
from adacf.bench.report.results import REFERENCE, Results

Pairs = dict[str, tuple[Any, Any]]  # by column: the paper's value, and ours


def _name(paper: Printed) -> str:
    return next(name for name, printed in PAPER.items() if printed is paper)


def _svd(results: Results, dataset: str, paper: Printed) -> Pairs:
    pairs: Pairs = {}
    for name, seconds in SVD_SECONDS[_name(paper)].items():
        runs, label = results.runs(dataset, name), METHOD_LABELS[name]
        pairs[f"{label} time (s)"] = seconds, runs.mean_or_status("cpu_s")
        if name == "svds":
            pairs["k*"] = paper.optimal_rank, results.optimal_rank(dataset)
        else:
            pairs[f"{label} k"] = paper.svd_ranks[name], runs.mean("rank")
    for column, (name, printed) in zip(("Sp1", "Sp2"), paper.speed_ups.items(), strict=True):
        pairs[column] = (
            printed,
            _ratio(results, dataset, "baseline" if name == "svds" else "fast-pca", name),
        )
    return pairs | {"Sp2, our kernels": ("", _ratio(results, dataset, "fast-pca", "svds"))}


def _ratio(results: Results, dataset: str, fast: str, slow: str) -> str | None:
    ratio, is_bound = results.speed_up(dataset, fast, slow)
    return at_least_if(is_bound, f"{ratio:.1f}") if ratio else None


def _ratings(results: Results, dataset: str, paper: Printed) -> Pairs:
    pairs: Pairs = {}
    for name in PAPER["hetrec2011"].mae:  # the one set on which the paper ran every method
        runs, label = results.runs(dataset, name), METHOD_LABELS[name]
        label = label[0].upper() + label[1:]
        seconds = RMF_SECONDS.get(_name(paper)) if name == "rmf" else paper.seconds.get(name)
        mae = (
            f"{runs.mean('mae'):#.3g} [{runs.flags}]" if runs.flags else runs.mean_or_status("mae")
        )
        pairs[f"{label} MAE"] = paper.mae.get(name), mae
        pairs[f"{label} time (s)"] = seconds, runs.mean("cpu_s")
        if name == REFERENCE:
            pairs[f"{label} k"] = paper.rank, runs.mean("rank")
        if name == "rmf":
            match = results.time_to_match(dataset, name)
            pairs["RMF time to match (s)"] = (
                paper.seconds.get(name),
                "never" if match == np.inf else match,
            )
    return pairs


def _table(
    results: Results, title: str, pairs_of: Callable[[Results, str, Printed], Pairs], *notes: str
) -> Table:
    rows: list[Row] = []
    for dataset, paper in PAPER.items():
        stand_ins = [name for name, data in results.data.items() if data.stands_for == dataset]
        run, source = (
            (stand_ins[0], "Here, synthetic")
            if stand_ins and dataset not in results.data
            else (dataset, "Here")
        )
        pairs, named = pairs_of(results, run, paper), {"dataset": paper.label}
        rows.append(
            named
            | {"source": "Paper"}
            | {c: "NA" if pair[0] is None else pair[0] for c, pair in pairs.items()}
        )
        ours = {column: pair[1] for column, pair in pairs.items()}
        ours = ours if run in results.data else {next(iter(pairs)): NOT_RUN}
        rows.append(named | {"source": source} | ours)

    def cell(column: str) -> Cell:
        if column.endswith(("k", "k*")):
            return number(column, ",.0f")
        return number(column, ".1f" if column.startswith("Sp") else "")

    columns = DATA | {"From": number("source")} | {column: cell(column) for column in pairs}
    if any(row["source"] == "Here, synthetic" for row in rows):
        notes += ("A synthetic stand-in has only the data's shape: its k and errors test nothing.",)
    return Table(title, columns, rows, list(notes), text_columns=2)


def svd_table(results: Results) -> Table:
    note = (
        "The machines differ, so compare the ratios and the ranks, not the times. Alg. 2 and 3 run "
        "on our kernels. Our Sp2 is that of Alg. 3 in plain SciPy, whose kernels svds has too."
    )
    uneven = (text for dataset in results.datasets for text in fewer_seeds_note(results, dataset))
    return _table(results, "Table 2 as the paper has it, beside ours", _svd, note, *uneven)


def rating_table(results: Results) -> Table:
    note = (
        "Each method is in the paper's setting, and here scored on every test rating. NA is the "
        "paper's: over 40,000 s, out of memory, or for RMF never as accurate."
    )
    return _table(results, "Table 3 as the paper has it, beside ours", _ratings, note)
