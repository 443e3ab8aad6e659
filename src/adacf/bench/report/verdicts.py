"""The verdicts on the paper's claims: their tables, their count, and the main ones at a glance."""

import re
from collections import Counter

from adacf.bench.records import NOT_RUN
from adacf.bench.report.claim import FAILS, HOLDS, OPEN
from adacf.bench.report.claim_sections import SECTIONS
from adacf.bench.report.contest import Answer
from adacf.bench.report.formats import Table, number
from adacf.bench.report.notes import absence_note
from adacf.bench.report.paper import PAPER
from adacf.bench.report.results import Results

MOSTLY, MIXED, MOSTLY_NOT = "mostly holds", "mixed", "mostly not"


def claim_tables(results: Results) -> list[Table]:
    columns = {name: number(name) for name in ("Data set", "Claim", "Paper", "Ours", "Verdict")}
    tables, run_first = [], sorted(PAPER, key=lambda dataset: dataset not in results.data)
    for section in SECTIONS:
        title, rule = " ".join(str(section.__doc__).split()).split(". ", 1)
        cells = [
            (PAPER[name].label, claim.what, claim.paper, claim.ours, claim.verdict(results, name))
            for name in run_first
            for claim in section(results, name, PAPER[name])
        ]
        rows = [dict(zip(columns, row, strict=True)) for row in cells]
        tables.append(Table(title, columns, rows, [f"Rule: {rule}"], text_columns=len(columns)))
    return tables


def _counted(*kinds: tuple[int, str, str]) -> str:
    """Counts, each with its verb for one and for several, as a sentence's end. 0 is left out."""
    parts = [f"{n} {one if n == 1 else several}" for n, one, several in kinds if n]
    return " and ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]])) + "."


def claims_summary(results: Results, tables: list[Table]) -> str:
    tally = Counter(row["Verdict"] for table in tables for row in table.rows)
    counted = _counted(
        (tally[HOLDS], "holds", "hold"),
        (tally[FAILS], "does not hold", "do not hold"),
        (tally[OPEN], "is open as a job passed its budget", "are open as a job passed its budget"),
        (tally[NOT_RUN], "was not run", "were not run"),
    )
    unofficial = [
        f"{data['label']} was read from a copy whose hash is not the official one."
        for data in results.data.values()
        if data["source"].get("official") is False
    ]
    return " ".join([f"Of the claims below, {counted}", *absence_note(results), *unofficial])


# The paper's main claims, each with the pattern of the rows that test it.
MAIN_CLAIMS = {
    "Alg. 3's ranks and singular values": "Rank of Alg. 3|Singular values",
    "Its speed-up over randQB_EI": "Alg. 3 over Alg. 2",
    "Its speed-up over svds": "Alg. 3 over svds",
    "Theorem 1, as printed": "Angle between",
    "The adaptive CF's MAE, on all test ratings": "MAE of adaptive CF",
    "Its MAE, as the released code scores it": ".*its own scoring",
    "Its place among the rivals": "Adaptive CF (beats|trails|ties)",
    "Its speed-ups over them": "Adaptive CF over",
}


def _overall(tally: Counter[str]) -> str:
    if tally[HOLDS] == tally[FAILS] > 0:
        return MIXED
    if tally[HOLDS] and tally[FAILS]:
        return MOSTLY if tally[HOLDS] > tally[FAILS] else MOSTLY_NOT
    return next((verdict for verdict in (HOLDS, FAILS, OPEN) if tally[verdict]), NOT_RUN)


def claims_answer(tables: list[Table]) -> Answer:
    rows, every = [], [row for table in tables for row in table.rows]
    for claim, pattern in MAIN_CLAIMS.items():
        tally = Counter(row["Verdict"] for row in every if re.match(pattern, row["Claim"]))
        held, judged = tally[HOLDS], tally[HOLDS] + tally[FAILS]
        tests = f"{held} of {judged}" + f", {tally[OPEN]} open" * bool(tally[OPEN])
        rows.append({"Claim": claim, "Verdict": _overall(tally), "Tests passed": tests})
    tally = Counter(row["Verdict"] for row in rows)
    text = f"Of its {len(rows)} main claims, on the data sets that were run, " + _counted(
        (tally[HOLDS] + tally[MOSTLY], "holds wholly or mostly", "hold wholly or mostly"),
        (tally[MIXED], "is mixed", "are mixed"),
        (tally[FAILS] + tally[MOSTLY_NOT], "fails wholly or mostly", "fail wholly or mostly"),
        (tally[OPEN] + tally[NOT_RUN], "has no verdict", "have no verdict"),
    )
    columns = {name: number(name) for name in rows[0]}
    return Answer("What of the paper holds", text, Table("", columns, rows, text_columns=2))
