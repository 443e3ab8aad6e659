"""The tables, the figure and the leaderboard of top-N recommendation."""

from collections.abc import Iterator
from typing import NamedTuple

from matplotlib.figure import Figure

from adacf.bench.records import Record
from adacf.bench.report._leaderboard import Answer, Leaderboard, leaderboard_answer
from adacf.bench.report._rows import brief, interval, method_row, seeds_cell, with_spread
from adacf.bench.report.formats import DATA, Row, Table, best_first, lowest, number
from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.notes import absence_note, run_notes
from adacf.bench.report.results import Results


class Quoted(NamedTuple):
    method: str
    recall: float
    ndcg: float
    source: str


QUOTED = {
    "gowalla": [
        Quoted("ChebyCF", 0.1941, 0.1616, "its README"),
        Quoted("NESCL", 0.1917, 0.1617, "its README"),
        Quoted("SimpleX", 0.1872, 0.1557, "the BARS leaderboard"),
        Quoted("LightGCN", 0.1830, 0.1554, "RecZoo"),
        Quoted("GF-CF", 0.1849, 0.1518, "the BARS leaderboard"),
        Quoted("EASE", 0.1765, 0.1467, "the BARS leaderboard"),
    ],
    "amazon-beauty": [Quoted("SimpleX", 0.1721, 0.1028, "RecZoo")],
}


KEY, REFERENCE = "ranking_methods", "ranking-cf"
_SPLITS = {
    "random": "a random fifth of the rows",
    "time": "each user's latest fifth",
    "published": "the published one",
}


def _rows(results: Results, dataset: str) -> list[Row]:
    rows, label = [], results.label(dataset)
    for name, runs in results.listed(dataset, KEY).items():
        gap = results.difference(dataset, name, REFERENCE, "group_ndcg")
        row = method_row(label, runs, ("ndcg", "recall"), gap)
        rows.append(row | {key: runs.mean(key) for key in ("precision", "coverage")})
    official = rows and results.data[dataset]["source"].get("official")
    for quoted in QUOTED.get(dataset, ()) if official else ():
        method = f"{quoted.method} (quoted from {quoted.source})"
        scores = {"ndcg": quoted.ndcg, "recall": quoted.recall}
        rows.append({"dataset": label, "method": method, "status": "quoted", **scores})
    return best_first(rows, lowest("ndcg", -1))


def table6(results: Results) -> Table:
    rows = [row for dataset in results.datasets for row in _rows(results, dataset)]
    columns = DATA | {
        "Method": number("method"),
        "nDCG@20": with_spread("ndcg"),
        "Recall@20": with_spread("recall"),
        "ΔnDCG [95%]": interval("ndcg_gap", "+.4f"),
        "Coverage": number("coverage", ".1%"),
        "Seeds": seeds_cell,
        "k": number("rank", ".0f"),
        "Fit (s)": number("cpu_s"),
        "Wall (s)": number("wall_s"),
        "Search (s)": number("search_cpu_s"),
        "Peak (MB)": number("peak_mb", ",.0f"),
    }
    tested = {
        how: [
            results.label(d)
            for d in results.datasets
            if results.listed(d, KEY) and results.data[d].get("split") == split
        ]
        for split, how in _SPLITS.items()
    }
    notes = [
        " ".join(
            f"The test is {how} on {'; '.join(sets)}." for how, sets in tested.items() if sets
        ),
        "Of test ratings, those above the training mean count. ΔnDCG is the paired difference from "
        "RankingCF; below 0 is worse. Coverage is the share of the items on some list.",
        'Fit is the CPU time of the final fit and a list for every user. "tuned" chose its setting '
        "on 15% of the training rows, and Search adds the time of that.",
        *["\"quoted\" figures are their authors' or benchmarks', and were not measured here."]
        * any(row["status"] == "quoted" for row in rows),
        *run_notes(results, KEY),
        *absence_note(results),
    ]
    best = {"nDCG@20": lowest("ndcg", -1), "Recall@20": lowest("recall", -1)}
    return Table("Table 6. Top-20 lists", columns, rows, notes, 2, (*best, "Fit (s)"), best)


def brief_table(results: Results) -> Table:
    names = "Method", "nDCG@20", "Recall@20", "Coverage", "Fit (s)", "Search (s)"
    return brief(results, table6(results), KEY, names, "ndcg", sign=-1)


def outcome(record: Record) -> str:
    return f"nDCG {record['ndcg']:.4f}"


def list_frontier(figure: Figure, results: Results) -> None:
    left_out = {"bayesian-lists", "adaptive-lists"}  # near 0, they would squeeze the scale
    draw_frontier(figure, results, "ranking_methods", "ndcg", "Test nDCG@20", left_out, sign=-1)


_MODELS = {"ranking-cf": "ranking"}
LISTS = Leaderboard(
    "For top-N lists", "ranking_methods", "ndcg", "nDCG@20", -1, ("group_ndcg",), _MODELS
)


def answers(results: Results) -> Iterator[Answer]:
    return leaderboard_answer(results, LISTS)
