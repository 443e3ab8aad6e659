"""Each quantitative claim of the paper. A section's docstring gives its title and its rule."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from adacf.bench.paper._printed import MEMORY_MB, METHOD_LABELS, Printed
from adacf.bench.records import NOT_RUN, OUT_OF_MEMORY, TIMEOUT
from adacf.bench.report.results import EXACT_SOLVERS, REFERENCE, Results

HOLDS, FAILS, OPEN, UNCLAIMED = "holds", "does not hold", "open", "not claimed"


@dataclass(frozen=True)
class Claim:
    what: str
    paper: str
    ours: str = ""
    holds: bool | None = None  # None if there is nothing to judge by
    needs: tuple[str, ...] = ()  # the jobs that it rests on
    claimed: bool = True  # whether the paper says it of this data set
    id: str = ""  # such as "rank/fast-pca": unique on a data set, and never shown

    def of(self, *needs: str) -> "Claim":
        return replace(self, needs=needs)

    def named(self, id: str) -> "Claim":
        return replace(self, id=id)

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
        yield near(key.title(), count, data.get(key), 1e-4).named(f"count/{key}")
    printed, found = (
        "{:g} to {:g}".format(*pair) if pair else ""
        for pair in (paper.rating_range, data.get("range"))
    )
    yield Claim("Rating range", printed, found, printed == found if found else None, id="range")


def ranks(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Ranks and singular values. k* is exact, and holds if equal; a randomized rank holds within
    2%. The values match if Alg. 3's differ from the exact ones by at most 1% in the median."""
    comparable = results.study["tolerance"] == 0.5
    optimal = results.optimal_rank(dataset) if comparable else None
    yield (
        near("Optimal rank k*", paper.optimal_rank, optimal, 0)
        .of(*EXACT_SOLVERS)
        .named("rank/optimal")
    )
    for name, rank in paper.svd_ranks.items():
        ours = results.runs(dataset, name).mean("rank") if comparable else None
        yield (
            near(f"Rank of {METHOD_LABELS[name]}", rank, ours, 0.02).of(name).named(f"rank/{name}")
        )
    what = "Singular values match"
    exact, runs = results.exact(dataset), results.runs(dataset, "fast-pca")
    if exact and runs:
        pairs = zip(runs.first["singular_values"], exact["singular_values"], strict=False)
        gaps = [abs(found / true - 1) for found, true in pairs]
        shown = f"median gap {np.median(gaps):.3%}, largest {max(gaps):.1%}"
        yield Claim(what, "very well", shown, bool(np.median(gaps) <= 0.01), id="singular-values")
    else:
        yield Claim(what, "very well", id="singular-values").of("fast-pca", *EXACT_SOLVERS)


def speed_ups(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Speed-ups. One holds if our ratio of CPU times is at least 80% of the paper's. Here every
    method is compiled; the paper's RMF is pure Python, and its svds is Matlab's."""
    for name, ratio in paper.speed_ups.items():
        found = results.speed_up(dataset, "fast-pca", name)
        claim = at_least(f"Alg. 3 over {METHOD_LABELS[name]}", ratio, *found)
        yield claim.of("fast-pca", name).named(f"svd-speed/{name}")
    own = results.runs(dataset, REFERENCE).mean("cpu_s")
    for name, seconds in paper.seconds.items():
        what, ratio = f"Adaptive CF over {METHOD_LABELS[name]}", seconds / paper.seconds[REFERENCE]
        found = results.speed_up(dataset, REFERENCE, name)
        if name == "rmf":
            what, match = f"{what}, to the same MAE", results.time_to_match(dataset, name)
            found = match / own if match and own else None, False
        if name != REFERENCE:
            yield at_least(what, ratio, *found).of(REFERENCE, name).named(f"cf-speed/{name}")
    ours, is_bound = results.speed_up(dataset, REFERENCE, "neumf")
    claim = at_least("Adaptive CF over NeuMF", 40_000 / paper.seconds[REFERENCE], ours, is_bound)
    yield replace(claim, paper=f"> {claim.paper}", id="cf-speed/neumf").of(REFERENCE, "neumf")


def memory(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Memory. "The same" holds within 10%, and an amount if ours is at most 10% above it."""
    own, other = (results.runs(dataset, name).mean("peak_mb") for name in ("fast-pca", "randqb-ei"))
    ratio = own / other if own and other else None
    same = near("Alg. 3's peak over Alg. 2's", 1, ratio, 0.1, ".2f")
    yield same.of("fast-pca", "randqb-ei").named("memory/same")
    for name, limit in MEMORY_MB.items() if dataset == "ml-20m" else ():
        peak = results.runs(dataset, name).mean("peak_mb")
        claim = Claim(f"Peak of {METHOD_LABELS[name]} (MB)", f"{limit:,}", id=f"memory/{name}").of(
            name
        )
        yield replace(claim, ours=f"{peak:,.0f}", holds=peak <= 1.1 * limit) if peak else claim


def errors(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """MAE and the chosen rank. An MAE holds if our mean over seeds is within 2% of it, on either
    side, and the rank within 25%. Baselines run in the paper's setting."""
    for name, mae in paper.mae.items():
        ours = results.runs(dataset, name).mean("mae")
        claim = near(f"MAE of {METHOD_LABELS[name]}", mae, ours, 0.02, ".3f")
        yield claim.of(name).named(f"mae/{name}")
    released, mae = results.runs(dataset, "released-cf"), paper.mae[REFERENCE]
    partial = [record["partial"] for record in released.done if "partial" in record]
    share = f" ({np.mean([p['share'] for p in partial]):.0%} of ratings)" if partial else ""
    own = float(np.mean([p["mae"] for p in partial])) if partial else None
    for key, how, ours in (
        ("all", "all ratings", released.mean("mae")),
        ("own", f"its own scoring{share}", own),
    ):
        claim = near(f"MAE of the authors' code, {how}", mae, ours, 0.02, ".3f")
        yield claim.of("released-cf").named(f"mae/released-cf/{key}")
    for name, label in (REFERENCE, "adaptive CF"), ("released-cf", "authors' code"):
        ours = results.runs(dataset, name).mean("rank")
        yield near(f"Rank of the {label}", paper.rank, ours, 0.25).of(name).named(f"rank/{name}")


def ordering(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """The order of the methods. Values are a baseline's MAE less the adaptive CF's. An order holds
    if our paired 95% interval lies wholly on the paper's side of 0, and a tie if it includes 0."""
    for name, mae in paper.mae.items():
        printed = round(mae - paper.mae[REFERENCE], 3)
        relation = "beats" if printed > 0 else "trails" if printed < 0 else "ties with"
        what = f"Adaptive CF {relation} {METHOD_LABELS[name]}"
        if gap := results.mae_difference(dataset, name):
            side = 1 if gap[1] > 0 else -1 if gap[2] < 0 else 0
            shown = "{:+.3f} [{:+.3f}, {:+.3f}]".format(*gap)
            yield Claim(
                what, f"{printed:+.3f}", shown, side == np.sign(printed), id=f"order/{name}"
            )
        elif name != REFERENCE:
            yield Claim(what, f"{printed:+.3f}", id=f"order/{name}").of(REFERENCE, name)
    maes = {name: results.runs(dataset, name).mean("mae") for name in paper.mae}
    found = {name: mae for name, mae in maes.items() if mae is not None}
    best = min(found, key=found.__getitem__) if found.keys() == maes.keys() else None
    what = "Most accurate of the paper's methods"
    yield (
        Claim(what, "NeuMF", METHOD_LABELS[best], best == "neumf")
        if best
        else Claim(what, "NeuMF").of(*paper.mae)
    ).named("most-accurate")
    what, limit = "Adaptive CF's MAE above NeuMF's", "10% or less"
    if {REFERENCE, "neumf"} <= found.keys():
        excess = found[REFERENCE] / found["neumf"] - 1
        yield Claim(what, limit, f"{excess:.1%}", excess <= 0.1, id="near-neumf")
    else:
        yield Claim(what, limit, id="near-neumf").of(REFERENCE, "neumf")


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
    for claim in agreeing.named("curve/minima"), linear.named("curve/linear"):
        if dataset == "ml-20m":
            yield claim.of(REFERENCE)
        elif found:
            yield replace(claim, paper="", claimed=False)


def theorem(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Theorem 1. With the same random blocks, Alg. 2 and 3 span the same subspace if the largest
    angle between them after three blocks is under 1e-6 radians."""
    what, runs = "Angle between the subspaces", results.runs(dataset, "theorem")
    if not runs:
        yield Claim(what, "0", id="theorem").of("theorem")
        return
    printed, deflated = runs.first["printed_angle"], runs.first["deflated_angle"]
    yield Claim(
        what, "0", f"{printed:.2g} ({deflated:.0e} if step 15 deflates too)", printed < 1e-6
    ).named("theorem")


Section = Callable[[Results, str, Printed], Iterator[Claim]]
SECTIONS: tuple[Section, ...] = counts, ranks, speed_ups, memory, errors, ordering, curves, theorem
