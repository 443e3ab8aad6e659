"""How the tuned solver stands against the fastest peer."""

from collections.abc import Iterator

from adacf.bench.report.contest import Answer
from adacf.bench.report.formats import DATA, Row, Table, number
from adacf.bench.report.results import Results
from adacf.bench.tasks.svd.cases import KEY, OURS, cases, has_ranks, missed_tolerance, rank_notes

HEADING = "For a truncated SVD"


def answers(results: Results) -> Iterator[Answer]:
    if rows := [row for dataset in results.datasets if (row := _by_rank(results, dataset))]:
        ranks = sorted({int(key) for row in rows for key in row if key != "dataset"})
        columns = DATA | {f"k = {rank}": number(str(rank)) for rank in ranks}
        yield Answer(HEADING, rank_notes(results)[-1], Table("", columns, rows))
    if rows := [row for dataset in results.datasets if (row := _to_tolerance(results, dataset))]:
        low, high = (f"{end(row['lead'] for row in rows):.1f}x" for end in (min, max))
        at_least = "at least " * any(row["is_bound"] for row in rows)
        text = (
            f"To an error of {results.study['tolerance']:g}, the tuned solver is {at_least}"
            f"{low if low == high else f'{low} to {high}'} as fast as the next fastest."
        )
        columns = DATA | {"Next fastest": number("peer"), "Our speed over it": _lead}
        yield Answer(HEADING, text, Table("", columns, rows, text_columns=2))


def _lead(row: Row) -> str:
    return f"{'> ' * row['is_bound']}{row['lead']:.1f}x"


def _by_rank(results: Results, dataset: str) -> Row | None:
    leads = {
        str(case.rank): f"{lead[0]:.1f}x {results.runs(dataset, lead[1]).first['label']}"
        for case in cases(results, dataset)
        if (lead := case.lead)
    }
    shown = {rank: lead.removesuffix(", tuned") for rank, lead in leads.items()}
    return {"dataset": results.label(dataset)} | shown if leads else None


def _to_tolerance(results: Results, dataset: str) -> Row | None:
    """A peer that stopped short of the tolerance may yet be next, so the lead is then a bound."""
    if has_ranks(results, dataset):
        return None
    rows = []
    for name, runs in results.listed(dataset, KEY).items():
        lead, timed_out = results.speed_up(dataset, "auto", name)
        if lead and runs.records[0]["method"] not in (*OURS, "converged"):
            missed = missed_tolerance(results, runs)
            why = ", timed out" * timed_out + ", missed the tolerance" * missed
            peer = runs.records[0]["label"] + why
            rows.append({"peer": peer, "lead": lead, "is_bound": timed_out or missed})
    closest = min(rows, key=lambda row: row["lead"], default=None)
    return closest and {"dataset": results.label(dataset)} | closest
