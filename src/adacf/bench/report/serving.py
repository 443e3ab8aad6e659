"""The tables of the serving diagnostic."""

from collections.abc import Iterator
from typing import Any

from adacf.bench.records import RunRecord
from adacf.bench.report.formats import DATA, Row, Table, number
from adacf.bench.report.results import Results

CALLS = {
    "recommend": "One user",
    "recommend_new": "A new user",
    "recommend_among": "One user, among 5,000 items",
    "similar_items": "Similar items",
}
CONTROLS = {
    "where_half": "A filter that half the items pass",
    "where_few": "A filter that 2% pass",
    "diversity": "A diversity of 0.4",
}
TOTALS = {
    "fit_s": "A fit (s)",
    "fit_and_lists_s": "A fit and all recommendations (s)",
    "file_mb": "The model file (MB)",
}


def _records(results: Results) -> Iterator[tuple[str, RunRecord]]:
    for dataset in results.datasets:
        if runs := results.runs(dataset, "serving"):
            yield results.label(dataset), runs.first


def serving_table(results: Results) -> Table:
    rows: list[Row] = []
    for label, record in _records(results):
        calls = record.calls_ms
        found: list[tuple[str, Any, Any]] = [
            (f"{what} (ms)", calls[key]["median"], calls[key]["p99"]) for key, what in CALLS.items()
        ]
        found += [(what, record.value(key), [None, None]) for key, what in TOTALS.items()]
        for what, (ours, als), (ours_p99, als_p99) in found:
            row = {"dataset": label, "cost": what, "ours": ours, "als": als}
            rows.append(
                row
                | {"ratio": ours / als if als else None, "ours_p99": ours_p99, "als_p99": als_p99}
            )
    columns = DATA | {
        "Cost": number("cost"),
        "RankingCF": number("ours"),
        "ALS": number("als"),
        "RankingCF / ALS": number("ratio", ".2f"),
        "RankingCF, 99th percentile": number("ours_p99"),
        "ALS, 99th percentile": number("als_p99"),
    }
    notes = [
        "Median wall times on one thread, with both sides in one process and in turns, on 80% of "
        "the rows. ALS is implicit's, with 128 factors and 15 iterations.",
        "Each kind of call is made 1,000 times, for the top 10. "
        "RankingCF takes raw ids and returns a frame; implicit takes indices and returns arrays.",
    ]
    return Table("The cost of serving", columns, rows, notes, 2)


def update_table(results: Results) -> Table:
    rows: list[Row] = []
    for label, record in _records(results):
        for update in record.updates:
            (updated, refitted), seconds = update["ndcg"], update["seconds"]
            row = {"dataset": label, "share": update["share"], "seconds": seconds}
            row |= {
                "saving": record.fit_s[0] / max(seconds, 1e-3),
                "ndcg": updated,
                "refitted_ndcg": refitted,
            }
            rows.append(row | {"change": updated / refitted - 1 if refitted else None})
    columns = DATA | {
        "New users": number("share", ".0%"),
        "Update (s)": number("seconds"),
        "Refit / update": number("saving", ".1f"),
        "nDCG@20, updated": number("ndcg", ".4f"),
        "Refitted": number("refitted_ndcg", ".4f"),
        "Change": number("change", "+.1%"),
    }
    notes = [
        "The model is fitted without a random share of the users, and partial_fit then takes their "
        "rows in. Only they are scored, on their held-out rows."
    ]
    return Table("Updates without a refit", columns, rows, notes)


def controls_table(results: Results) -> Table:
    rows: list[Row] = []
    notes = ["Median wall times of one user's top 10, with the control and without, in turns."]
    for label, record in _records(results):
        times = {CONTROLS[key]: pair["median"] for key, pair in record.controls_ms.items()}
        if http := record.http:
            times["Over HTTP, from a second process"] = http["median_ms"][::-1]
            notes.append(
                f"{label}: {http['reload_errors']:,} of {http['reload_requests']:,} requests "
                "failed while the server read a replaced model."
            )
        for what, (cost, plain) in times.items():
            row = {"dataset": label, "control": what, "cost": cost, "plain": plain}
            rows.append(row | {"ratio": cost / plain, "more": cost - plain})
    columns = DATA | {
        "Call": number("control"),
        "Time (ms)": number("cost"),
        "Plain call (ms)": number("plain"),
        "Ratio": number("ratio", ".2f"),
        "Difference (ms)": number("more", ".2f"),
    }
    return Table("The cost of the controls and of the server", columns, rows, notes, 2)


def diversity_table(results: Results) -> Table:
    records = [(label, record) for label, record in _records(results) if record.diversities]
    rows: list[Row] = [
        {"dataset": label} | point for label, record in records for point in record.diversities
    ]
    columns = DATA | {
        "Diversity": number("diversity", ".1f"),
        "nDCG@10": number("ndcg", ".4f"),
        "Intra-list similarity": number("similarity", ".4f"),
    }
    notes = [
        "Intra-list similarity is the mean cosine, of their training users, between two items of "
        "one top 10. At most 3,000 users are scored.",
        *(
            f"{label}: the cosine of the item vectors finds {record.vector_recall:.0%} of the 10 "
            "similar items, for items drawn by popularity."
            for label, record in records
        ),
    ]
    return Table("Accuracy against diversity", columns, rows, notes, 2)
