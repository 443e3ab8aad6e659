"""The paper's Tables 2 and 3 in its own layout, with our values under its own."""

from collections.abc import Callable
from typing import Any

import numpy as np

from adacf.bench.paper._printed import METHOD_LABELS, PAPER, RMF_SECONDS, SVD_SECONDS, Printed
from adacf.bench.records import NOT_RUN
from adacf.bench.report.formats import DATA, Cell, Row, Table, number
from adacf.bench.report.notes import fewer_seeds_note
from adacf.bench.report.results import REFERENCE, Results

Pairs = dict[str, tuple[float | None, Any]]  # by column: the paper's value, and ours


def _svd(results: Results, dataset: str, paper: Printed) -> Pairs:
    pairs: Pairs = {}
    for name, seconds in SVD_SECONDS[dataset].items():
        runs, label = results.runs(dataset, name), METHOD_LABELS[name]
        pairs[f"{label} time (s)"] = seconds, runs.mean_or_status("cpu_s")
        if name == "svds":
            pairs["k*"] = paper.optimal_rank, results.optimal_rank(dataset)
        else:
            pairs[f"{label} k"] = paper.svd_ranks[name], runs.mean("rank")
    for column, (name, printed) in zip(("Sp1", "Sp2"), paper.speed_ups.items(), strict=True):
        ratio, is_bound = results.speed_up(dataset, "fast-pca", name)
        pairs[column] = printed, ratio and f"{'> ' * is_bound}{ratio:.1f}"
    return pairs


def _ratings(results: Results, dataset: str, paper: Printed) -> Pairs:
    pairs: Pairs = {}
    for name in PAPER["hetrec2011"].mae:  # the one set on which the paper ran every method
        runs, label = results.runs(dataset, name), METHOD_LABELS[name]
        label = label[0].upper() + label[1:]
        seconds = RMF_SECONDS.get(dataset) if name == "rmf" else paper.seconds.get(name)
        pairs[f"{label} MAE"] = paper.mae.get(name), runs.mean_or_status("mae")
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
        pairs, named = pairs_of(results, dataset, paper), {"dataset": paper.label}
        rows.append(named | {"source": "Paper"} | {c: pair[0] or "NA" for c, pair in pairs.items()})
        ours = {column: pair[1] for column, pair in pairs.items()}
        ours = ours if dataset in results.data else {next(iter(pairs)): NOT_RUN}
        rows.append(named | {"source": "Here"} | ours)

    def cell(column: str) -> Cell:
        return number(
            column, ",.0f" if column.endswith(("k", "k*")) else ".1f" * column.startswith("Sp")
        )

    columns = DATA | {"From": number("source")} | {column: cell(column) for column in pairs}
    return Table(title, columns, rows, list(notes), text_columns=2)


def paper_table2(results: Results) -> Table:
    note = "The machines differ, so compare the ratios and the ranks, not the times."
    uneven = (text for dataset in results.datasets for text in fewer_seeds_note(results, dataset))
    return _table(results, "Table 2 as the paper has it, beside ours", _svd, note, *uneven)


def paper_table3(results: Results) -> Table:
    note = (
        "Each method is in the paper's setting, and here scored on every test rating. NA is the "
        "paper's: over 40,000 s, out of memory, or for RMF never as accurate."
    )
    return _table(results, "Table 3 as the paper has it, beside ours", _ratings, note)
