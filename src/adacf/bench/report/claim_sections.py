"""Each quantitative claim of the paper beside our measurement, with a verdict by a stated rule."""

import re
from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from adacf.bench.records import NOT_RUN, OUT_OF_MEMORY, TIMEOUT
from adacf.bench.report.contest import Answer
from adacf.bench.report.formats import Table, number
from adacf.bench.report.notes import absence_note
from adacf.bench.report.paper import MEMORY_MB, METHOD_LABELS, PAPER, Printed
from adacf.bench.report.results import EXACT_SOLVERS, REFERENCE, Results

HOLDS, FAILS, OPEN, UNCLAIMED = "holds", "does not hold", "open", "not claimed"
MOSTLY, MOSTLY_NOT = "mostly holds", "mostly not"


@dataclass(frozen=True)
class Claim:
    what: str
    paper: str
    ours: str = ""
    holds: bool | None = None  # None if there is nothing to judge by
    needs: tuple[str, ...] = ()  # the jobs that it rests on
    claimed: bool = True  # whether the paper says it of this data set

    def of(self, *needs: str) -> "Claim":
        return replace(self, needs=needs)

    def verdict(self, results: Results, dataset: str) -> str:
        if not self.claimed:
            return UNCLAIMED
        if self.holds is not None:
            return HOLDS if self.holds else FAILS
        return OPEN if any(_ran_out(results, dataset, name) for name in self.needs) else NOT_RUN


def _ran_out(results: Results, dataset: str, name: str) -> bool:
    """Whether the job passed its budget, or the one whose rank it waited for did."""
    runs = results.runs(dataset, name)
    return (runs.reason or runs.status).endswith((TIMEOUT, OUT_OF_MEMORY))


def near(what: str, paper: float, ours: float | None, share: float, form: str = ",.0f") -> Claim:
    if ours is None:
        return Claim(what, format(paper, form))
    return Claim(what, format(paper, form), format(ours, form), abs(ours / paper - 1) <= share)


def at_least(what: str, paper: float, ours: float | None, is_bound: bool = False) -> Claim:
    """A timeout's bound can confirm a speed-up, but never refute it."""
    if ours is None:
        return Claim(what, f"{paper:.1f}x")
    enough = ours >= 0.8 * paper
    shown = "never reached" if ours == np.inf else f"{'> ' * is_bound}{ours:.2f}x"
    return Claim(what, f"{paper:.1f}x", shown, None if is_bound and not enough else enough)


def counts(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """The data sets. A count holds within 0.01%, and a range if it is equal."""
    data = results.data.get(dataset, {})
    for key, count in zip(("users", "items", "ratings"), paper.counts, strict=True):
        yield near(key.title(), count, data.get(key), 1e-4)
    printed, found = (
        "{:g} to {:g}".format(*pair) if pair else ""
        for pair in (paper.rating_range, data.get("range"))
    )
    yield Claim("Rating range", printed, found, printed == found if found else None)


def ranks(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Ranks and singular values. k* is exact, and holds if equal; a randomized rank holds within
    2%. The values match if Alg. 3's differ from the exact ones by at most 1% in the median."""
    comparable = results.study["tolerance"] == 0.5
    yield near(
        "Optimal rank k*",
        paper.optimal_rank,
        results.optimal_rank(dataset) if comparable else None,
        0,
    ).of(*EXACT_SOLVERS)
    for name, rank in paper.svd_ranks.items():
        ours = results.runs(dataset, name).mean("rank") if comparable else None
        yield near(f"Rank of {METHOD_LABELS[name]}", rank, ours, 0.02).of(name)
    what, exact, runs = (
        "Singular values match",
        results.exact(dataset),
        results.runs(dataset, "fast-pca"),
    )
    if exact and runs:
        pairs = zip(runs.first["singular_values"], exact["singular_values"], strict=False)
        gaps = [abs(found / true - 1) for found, true in pairs]
        shown = f"median gap {np.median(gaps):.3%}, largest {max(gaps):.1%}"
        yield Claim(what, "very well", shown, bool(np.median(gaps) <= 0.01))
    else:
        yield Claim(what, "very well").of("fast-pca", *EXACT_SOLVERS)


def speed_ups(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Speed-ups. One holds if our ratio of CPU times is at least 80% of the paper's. Here every
    method is compiled; the paper's RMF is pure Python, and its svds is Matlab's."""
    for name, ratio in paper.speed_ups.items():
        yield at_least(
            f"Alg. 3 over {METHOD_LABELS[name]}",
            ratio,
            *results.speed_up(dataset, "fast-pca", name),
        ).of("fast-pca", name)
    for name, seconds in paper.seconds.items():
        what, ratio = f"Adaptive CF over {METHOD_LABELS[name]}", seconds / paper.seconds[REFERENCE]
        if name == "rmf":
            match, own = (
                results.time_to_match(dataset, name),
                results.runs(dataset, REFERENCE).mean("cpu_s"),
            )
            yield at_least(
                f"{what}, to the same MAE", ratio, match / own if match and own else None
            ).of(REFERENCE, name)
        elif name != REFERENCE:
            yield at_least(what, ratio, *results.speed_up(dataset, REFERENCE, name)).of(
                REFERENCE, name
            )
    ours, is_bound = results.speed_up(dataset, REFERENCE, "neumf")
    claim = at_least("Adaptive CF over NeuMF", 40_000 / paper.seconds[REFERENCE], ours, is_bound)
    yield Claim(claim.what, f"> {claim.paper}", claim.ours, claim.holds).of(REFERENCE, "neumf")


def memory(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Memory. "The same" holds within 10%, and an amount if ours is at most 10% above it."""
    own, other = (results.runs(dataset, name).mean("peak_mb") for name in ("fast-pca", "randqb-ei"))
    ratio = own / other if own and other else None
    yield near("Alg. 3's peak over Alg. 2's", 1, ratio, 0.1, ".2f").of("fast-pca", "randqb-ei")
    for name, limit in MEMORY_MB.items() if dataset == "ml-20m" else ():
        peak, what = (
            results.runs(dataset, name).mean("peak_mb"),
            f"Peak of {METHOD_LABELS[name]} (MB)",
        )
        yield (
            Claim(what, f"{limit:,}", f"{peak:,.0f}", peak <= 1.1 * limit)
            if peak
            else Claim(what, f"{limit:,}").of(name)
        )


def errors(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """MAE and the chosen rank. An MAE holds if our mean over seeds is within 2% of it, on either
    side, and the rank within 25%. Rivals run in the paper's setting."""
    for name, mae in paper.mae.items():
        yield near(
            f"MAE of {METHOD_LABELS[name]}",
            mae,
            results.runs(dataset, name).mean("mae"),
            0.02,
            ".3f",
        ).of(name)
    released, mae = results.runs(dataset, "released-cf"), paper.mae[REFERENCE]
    yield near(
        "MAE of the released predictor, all ratings", mae, released.mean("mae"), 0.02, ".3f"
    ).of("released-cf")
    partial = [record["partial"] for record in released.done if "partial" in record]
    share = f" ({np.mean([p['share'] for p in partial]):.0%} of ratings)" if partial else ""
    ours = float(np.mean([p["mae"] for p in partial])) if partial else None
    yield near(f"MAE of the released predictor, its own scoring{share}", mae, ours, 0.02, ".3f").of(
        "released-cf"
    )
    yield near(
        "Rank of the adaptive CF", paper.rank, results.runs(dataset, REFERENCE).mean("rank"), 0.25
    ).of(REFERENCE)
    yield near("Rank of the released predictor", paper.rank, released.mean("rank"), 0.25).of(
        "released-cf"
    )


def ordering(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """The order of the methods. Values are a rival's MAE less the adaptive CF's. An order holds if
    our paired 95% interval lies wholly on the paper's side of 0, and a tie if it includes 0."""
    for name, mae in paper.mae.items():
        printed = round(mae - paper.mae[REFERENCE], 3)
        relation = "beats" if printed > 0 else "trails" if printed < 0 else "ties with"
        what = f"Adaptive CF {relation} {METHOD_LABELS[name]}"
        if gap := results.mae_difference(dataset, name):
            side = 1 if gap[1] > 0 else -1 if gap[2] < 0 else 0
            yield Claim(
                what,
                f"{printed:+.3f}",
                "{:+.3f} [{:+.3f}, {:+.3f}]".format(*gap),
                side == np.sign(printed),
            )
        elif name != REFERENCE:
            yield Claim(what, f"{printed:+.3f}").of(REFERENCE, name)
    maes = {name: results.runs(dataset, name).mean("mae") for name in paper.mae}
    found = {name: mae for name, mae in maes.items() if mae is not None}
    best = min(found, key=found.__getitem__) if found.keys() == maes.keys() else None
    what = "Most accurate of the paper's methods"
    yield (
        Claim(what, "NeuMF", METHOD_LABELS[best], best == "neumf")
        if best
        else Claim(what, "NeuMF").of(*paper.mae)
    )
    what, limit = "Adaptive CF's MAE above NeuMF's", "10% or less"
    if {REFERENCE, "neumf"} <= found.keys():
        excess = found[REFERENCE] / found["neumf"] - 1
        yield Claim(what, limit, f"{excess:.1%}", excess <= 0.1)
    else:
        yield Claim(what, limit).of(REFERENCE, "neumf")


def curves(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Curves against k. Minima agree if within 20 on most seeds. Time is linear if a line gives
    R^2 >= 0.98 on every seed. The paper claims these for MovieLens-20M only, so the other sets'
    figures are shown, and not counted."""
    found = [record["curve"] for record in results.runs(dataset, REFERENCE).done]
    minima = [
        [c["step"][np.argmin(c[key])] for key in ("validation_mae", "test_mae")] for c in found
    ]
    close = sum(abs(a - b) <= 20 for a, b in minima) > len(minima) / 2
    shown = ", ".join(f"{a:.0f} / {b:.0f}" for a, b in minima)
    agreeing = Claim(
        "k of least validation / test MAE", "close (520 / 540)", shown, close if found else None
    )
    fits = [np.corrcoef(c["step"], c["cpu_s"])[0, 1] ** 2 for c in found if len(c["step"]) > 2]
    shown = f"least R^2 {min(fits):.3f}" if fits else ""
    linear = Claim(
        "Time is linear in k", "approximately", shown, bool(min(fits) >= 0.98) if fits else None
    )
    for claim in agreeing, linear:
        if dataset == "ml-20m":
            yield claim.of(REFERENCE)
        elif found:
            yield replace(claim, paper="", claimed=False)


def theorem(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Theorem 1. With the same random blocks, Alg. 2 and 3 span the same subspace if the largest
    angle between them after three blocks is under 1e-6 radians."""
    what, runs = "Angle between the subspaces", results.runs(dataset, "theorem")
    if not runs:
        yield Claim(what, "0").of("theorem")
        return
    printed, deflated = runs.first["printed_angle"], runs.first["deflated_angle"]
    yield Claim(
        what, "0", f"{printed:.2g} ({deflated:.0e} if step 15 deflates too)", printed < 1e-6
    )


Section = Callable[[Results, str, Printed], Iterator[Claim]]
SECTIONS: tuple[Section, ...] = counts, ranks, speed_ups, memory, errors, ordering, curves, theorem


def claim_tables(results: Results) -> list[Table]:
    """A table for each section. Its docstring gives the title and the rule."""
    columns = {name: number(name) for name in ("Data set", "Claim", "Paper", "Ours", "Verdict")}
    tables = []
    for section in SECTIONS:
        title, rule = " ".join(str(section.__doc__).split()).split(". ", 1)
        rows = [
            dict(
                zip(
                    columns,
                    (
                        paper.label,
                        claim.what,
                        claim.paper,
                        claim.ours,
                        claim.verdict(results, dataset),
                    ),
                    strict=True,
                )
            )
            for dataset, paper in sorted(
                PAPER.items(), key=lambda pair: pair[0] not in results.data
            )
            for claim in section(results, dataset, paper)
        ]
        tables.append(Table(title, columns, rows, [f"Rule: {rule}"], text_columns=len(columns)))
    return tables


def claims_summary(results: Results, tables: list[Table]) -> str:
    tally = Counter(row["Verdict"] for table in tables for row in table.rows)
    counted = (
        f"{tally[HOLDS]} hold, {tally[FAILS]} do not hold, {tally[OPEN]} are open because a job "
        f"passed its budget, and {tally[NOT_RUN]} were not run."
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


def claims_answer(tables: list[Table]) -> Answer:
    rows, every = [], [row for table in tables for row in table.rows]
    for claim, pattern in MAIN_CLAIMS.items():
        tally = Counter(row["Verdict"] for row in every if re.match(pattern, row["Claim"]))
        held, judged = tally[HOLDS], tally[HOLDS] + tally[FAILS]
        verdict = (
            HOLDS
            if held == judged
            else FAILS
            if not held
            else MOSTLY
            if 2 * held > judged
            else MOSTLY_NOT
        )
        verdict = verdict if judged else OPEN if tally[OPEN] else NOT_RUN
        tests = f"{held} of {judged}" + f", {tally[OPEN]} open" * bool(tally[OPEN])
        rows.append({"Claim": claim, "Verdict": verdict, "Tests passed": tests})
    tally = Counter(row["Verdict"] for row in rows)
    text = (
        f"Of its {len(rows)} main claims, on the data sets that were run, "
        f"{tally[HOLDS] + tally[MOSTLY]} hold wholly or mostly, and "
        f"{tally[FAILS] + tally[MOSTLY_NOT]} do not."
    )
    columns = {name: number(name) for name in rows[0]}
    return Answer("What of the paper holds", text, Table("", columns, rows, text_columns=2))
