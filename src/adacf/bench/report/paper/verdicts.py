"""The verdicts on the paper's claims: their tables, their count, and the main ones at a glance."""

from collections import Counter

from adacf.bench.printed import PAPER
from adacf.bench.records import NOT_RUN
from adacf.bench.report.formats import Row, Table, number
from adacf.bench.report.leaderboard import Answer
from adacf.bench.report.notes import absence_note
from adacf.bench.report.paper.claims import FAILS, HOLDS, INCONCLUSIVE, OPEN, SECTIONS, Claim
from adacf.bench.report.results import Results
from adacf.text import for_markdown

MOSTLY, MIXED, MOSTLY_NOT = "mostly holds", "mixed", "mostly fails"


def _row(results: Results, dataset: str, claim: Claim) -> Row:
    named = {"id": claim.id, "Data set": PAPER[dataset].label, "Claim": claim.what}
    return named | {
        "Paper": claim.paper,
        "Ours": claim.ours,
        "Verdict": claim.verdict(results, dataset),
    }


def claim_tables(results: Results) -> list[Table]:
    columns = {name: number(name) for name in ("Data set", "Claim", "Paper", "Ours", "Verdict")}
    results = results.without_diverged()
    tables, run_first = [], sorted(PAPER, key=lambda dataset: dataset not in results.data)
    for section in SECTIONS:
        title, rule = " ".join(str(section.__doc__).split()).split(". ", 1)
        claims = [(name, c) for name in run_first for c in section(results, name, PAPER[name])]
        rows = [_row(results, *pair) for pair in claims]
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
        (tally[INCONCLUSIVE], "is inconclusive", "are inconclusive"),
        (tally[OPEN], "is open", "are open"),
        (tally[NOT_RUN], "was not run", "were not run"),
    )
    unofficial = [
        f"{data.label} was read from a copy whose hash is not the official one."
        for data in results.data.values()
        if data.source.file and not data.source.official
    ]
    terms = (
        "A claim is inconclusive if its seeds fall on both sides of the rule's line, or its one "
        "seed or its interval is too near the line to tell. It is open if a job diverged or passed "
        "its budget. None is judged on synthetic data."
    )
    return " ".join([f"Of the claims below, {counted}", terms, *absence_note(results), *unofficial])


_BASELINES = "rmf", "libmf", "svd-model", "fast-svt", "neumf"
# The paper's main claims: the ids of the claims that test each, and what decides it.
_MAIN = {
    "The fast adaptive PCA (Alg. 3) has the paper's ranks, and nearly exact singular values": (
        ["rank/fast-pca", "singular-values"],
        "Its ranks and values hardly depend on the seed or the machine.",
    ),
    "The fast adaptive PCA has the paper's speed-up over randQB_EI (Alg. 2)": (
        ["svd-speed/randqb-ei"],
        "Both algorithms run on the same kernels.",
    ),
    "The fast adaptive PCA has the paper's speed-up over svds": (
        ["svd-speed/svds"],
        "Both run on SciPy's kernels for this claim.",
    ),
    "The optimal ranks k* are those that the paper prints": (
        ["rank/optimal"],
        "The authors' code drops the largest triplets first, so it returns the k that it is given.",
    ),
    "Alg. 2 and Alg. 3 span the same subspace (Theorem 1)": (
        ["theorem"],
        "The theorem needs step 15 of Alg. 3 to subtract QB too.",
    ),
    "The recommender has the paper's MAE on all test ratings": (
        ["mae/adaptive-cf"],
        "The paper's own figure leaves some ratings out.",
    ),
    "The authors' predictor has the paper's MAE when it is scored as their code does": (
        ["mae/released-cf/own"],
        "Their code scores only the predictions that are above the mean.",
    ),
    "The recommender chooses the paper's rank": (
        ["rank/adaptive-cf", "rank/released-cf"],
        "On ml-latest-small, the authors' own code does not choose the paper's rank either.",
    ),
    "The recommender beats and trails the same baselines as in the paper": (
        [f"order/{name}" for name in _BASELINES],
        "Here every method is scored on all test ratings.",
    ),
    "The recommender has the paper's speed-ups over the baselines": (
        [f"cf-speed/{name}" for name in _BASELINES],
        "Here the baselines are compiled or vectorized, as the recommender is.",
    ),
}
MAIN_CLAIMS = {claim: ids for claim, (ids, _) in _MAIN.items()}


def _overall(tally: Counter[str]) -> str:
    if tally[HOLDS] == tally[FAILS] > 0:
        return MIXED
    if tally[INCONCLUSIVE] >= max(tally[HOLDS], tally[FAILS], 1):
        return INCONCLUSIVE
    if tally[HOLDS] + tally[FAILS] + tally[INCONCLUSIVE] > max(tally[HOLDS], tally[FAILS]):
        return MOSTLY if tally[HOLDS] > tally[FAILS] else MOSTLY_NOT
    return next((verdict for verdict in (HOLDS, FAILS, OPEN) if tally[verdict]), NOT_RUN)


def _cases(tally: Counter[str]) -> str:
    judged = tally[HOLDS] + tally[FAILS] + tally[INCONCLUSIVE]
    parts = [f"true in {tally[HOLDS]} of {judged} cases"] if judged else []
    parts += (
        f"{verdict} in {tally[verdict]}" for verdict in (INCONCLUSIVE, OPEN) if tally[verdict]
    )
    return ", ".join(parts)


def claims_answer(tables: list[Table]) -> Answer:
    rows, every = [], [row for table in tables for row in table.rows]
    for claim, ids in MAIN_CLAIMS.items():
        tally = Counter(row["Verdict"] for row in every if row.get("id") in ids)
        rows.append({"Claim": claim, "Verdict": _overall(tally), "Cases": _cases(tally)})
    tally = Counter(row["Verdict"] for row in rows)
    text = f"Of its {len(rows)} main claims, on the data sets that were run, " + _counted(
        (tally[HOLDS] + tally[MOSTLY], "holds wholly or mostly", "hold wholly or mostly"),
        (tally[MIXED], "is mixed", "are mixed"),
        (tally[INCONCLUSIVE], "is inconclusive", "are inconclusive"),
        (tally[FAILS] + tally[MOSTLY_NOT], "fails wholly or mostly", "fail wholly or mostly"),
        (tally[OPEN] + tally[NOT_RUN], "has no verdict", "have no verdict"),
    )
    columns = {name: number(name) for name in rows[0]}
    return Answer("What of the paper holds", text, Table("", columns, rows, text_columns=3))


def main_claims(tables: list[Table]) -> str:
    """As a list in Markdown, in the paper's order."""
    main, lines = claims_answer(tables).table, []
    for place, row in enumerate(main.rows if main else (), 1):
        cases = f" ({row['Cases']})" if row["Cases"] else ""
        claim, reason = map(for_markdown, (row["Claim"], _MAIN[row["Claim"]][1]))
        lines.append(f"{place}. {claim}: **{row['Verdict']}**{cases}. {reason}")
    return "\n".join(lines)


def claims_page(results: Results, tables: list[Table]) -> str:
    parts = [
        "# The paper's claims",
        main_claims(tables),
        for_markdown(claims_summary(results, tables)),
    ]
    return "\n\n".join([*parts, "\n".join(table.to_markdown("##") for table in tables)])
