"""Each quantitative claim of the paper. A section's docstring gives its title and its rule."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from adacf.bench.printed import BLOCK_SIZE, MEMORY_MB, METHOD_LABELS, Printed
from adacf.bench.records import DIVERGED, NOT_RUN, OUT_OF_MEMORY, TIMEOUT, Curve, RunRecord
from adacf.bench.report.formats import at_least_if
from adacf.bench.report.results import EXACT_SOLVERS, REFERENCE, Results
from adacf.evaluation.significance import mean_and_error

HOLDS, FAILS, OPEN, UNCLAIMED = "holds", "does not hold", "open", "not claimed"
INCONCLUSIVE = "inconclusive"
# How far another seed may lie from a single one, as a share. Ratios of CPU times have spread by
# that much on Book-Crossing, and the adaptive CF's rank on ml-latest-small.
SPEED_NOISE, SVD_RANK_NOISE, CF_RANK_NOISE = 0.15, 0.002, 0.6

Measured = float | Sequence[float] | None  # one value, or one for each seed


@dataclass(frozen=True)
class Claim:
    what: str
    paper: str
    ours: str = ""
    holds: bool | None = None  # None if there is nothing to judge by
    needs: tuple[str, ...] = ()  # the jobs that it rests on
    claimed: bool = True  # whether the paper says it of this data set
    id: str = ""  # such as "rank/fast-pca": unique on a data set, and never shown
    inconclusive: bool = False  # whether the measurement lies on both sides of the rule's line

    def of(self, *needs: str) -> "Claim":
        return replace(self, needs=needs)

    def named(self, id: str) -> "Claim":
        return replace(self, id=id)

    def verdict(self, results: Results, dataset: str) -> str:
        if not self.claimed:
            return UNCLAIMED
        if self.inconclusive:
            return INCONCLUSIVE
        if self.holds is not None:
            return HOLDS if self.holds else FAILS
        return OPEN if any(_ran_out(results, dataset, name) for name in self.needs) else NOT_RUN


def _ran_out(results: Results, dataset: str, name: str) -> bool:
    """Whether the job diverged or passed its budget, or the one whose rank it waited for did."""
    runs = results.runs(dataset, name)
    return (runs.reason or runs.status).endswith((TIMEOUT, OUT_OF_MEMORY, DIVERGED))


def _decided(
    claim: Claim, values: np.ndarray, least: float, most: float, noise: float, sharing: float = 1
) -> Claim:
    """It holds if every seed is within the bounds, and fails if all are on one side of them.

    `sharing` is the factor by which other jobs may have moved each value.
    """
    ends = values * [1 - noise, 1 + noise] if len(values) == 1 else values
    low, high = ends.min() / sharing, ends.max() * sharing
    if least <= low <= high <= most or high < least or most < low:
        return replace(claim, holds=bool(least <= low <= most))
    return replace(claim, inconclusive=True)


def _seeds(ours: Measured) -> np.ndarray:
    return np.array([] if ours is None else ours, float, ndmin=1)


def near(
    what: str, paper: float, ours: Measured, share: float, form: str = ",.0f", noise: float = 0
) -> Claim:
    if len(values := _seeds(ours)) == 0:
        return Claim(what, format(paper, form))
    claim = Claim(what, format(paper, form), format(values.mean(), form))
    if (claim := _decided(claim, values / paper, 1 - share, 1 + share, noise)).inconclusive:
        return replace(claim, ours=claim.ours + _spread(values, form))
    return claim


def at_least(
    what: str,
    paper: float,
    ours: Measured,
    is_bound: bool = False,
    noise: float = 0,
    sharing: float = 1,
) -> Claim:
    """A timeout's bound can confirm a speed-up, but never refute it."""
    if len(values := _seeds(ours)) == 0:
        return Claim(what, f"{paper:.1f}x")
    shown = (
        "never reached"
        if values.mean() == np.inf
        else at_least_if(is_bound, f"{values.mean():.2f}x")
    )
    claim = _decided(
        Claim(what, f"{paper:.1f}x", shown), values, 0.8 * paper, np.inf, noise, sharing
    )
    if is_bound and not claim.holds:
        return replace(claim, holds=None, inconclusive=False)
    if not claim.inconclusive:
        return claim
    shown += _spread(values, ".2f")
    return replace(claim, ours=f"{shown}, beside other jobs" if sharing > 1 else shown)


def _spread(values: np.ndarray, form: str) -> str:
    return (
        f" ({values.min():{form}} to {values.max():{form}})" if len(values) > 1 else " (one seed)"
    )


def _speed_up(
    what: str, paper: float, seconds: np.ndarray, is_bound: bool, sharing: float
) -> Claim:
    ratios = [slow / fast for fast, slow in seconds if fast and slow]
    return at_least(what, paper, ratios, is_bound, SPEED_NOISE, sharing)


def _mae(what: str, paper: float, values: list[float], records: list[RunRecord]) -> Claim:
    """One seed is as uncertain as the sample of its test ratings."""
    noise = 0.0
    if len(records) == 1:
        sums, counts = np.array(records[0].group_errors), np.array(records[0].group_counts)
        mean, error = mean_and_error(sums, counts)
        noise = 2 * error / mean
    return near(what, paper, values, 0.02, ".3f", noise)


def counts(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """The data sets. A count holds within 0.01%, and a range if it is equal."""
    data = results.data.get(dataset)
    for key, count in zip(("users", "items", "ratings"), paper.counts, strict=True):
        yield near(key.title(), count, getattr(data, key, None), 1e-4).named(f"count/{key}")
    printed, found = (
        "{:g} to {:g}".format(*pair) if pair else ""
        for pair in (paper.rating_range, data.range if data else None)
    )
    yield Claim("Rating range", printed, found, printed == found if found else None, id="range")


def ranks(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Ranks and singular values. k* is exact, and holds if equal; a randomized rank holds within
    2%. The values match if Alg. 3's differ from the exact ones by at most 1% in the median."""
    comparable = results.study.tolerance == 0.5
    optimal = results.optimal_rank(dataset) if comparable else None
    yield (
        near("Optimal rank k*", paper.optimal_rank, optimal, 0)
        .of(*EXACT_SOLVERS)
        .named("rank/optimal")
    )
    for name, rank in paper.svd_ranks.items():
        ours = results.runs(dataset, name).values("rank") if comparable else None
        yield (
            near(f"Rank of {METHOD_LABELS[name]}", rank, ours, 0.02, noise=SVD_RANK_NOISE)
            .of(name)
            .named(f"rank/{name}")
        )
    what = "Singular values match"
    exact, runs = results.exact(dataset), results.runs(dataset, "fast-pca")
    if exact and runs:
        pairs = zip(runs.first.singular_values, exact.singular_values, strict=False)
        gaps = [abs(found / true - 1) for found, true in pairs]
        shown = f"median gap {np.median(gaps):.3%}, largest {max(gaps):.1%}"
        yield Claim(what, "very well", shown, bool(np.median(gaps) <= 0.01), id="singular-values")
    else:
        yield Claim(what, "very well", id="singular-values").of("fast-pca", *EXACT_SOLVERS)


def speed_ups(results: Results, dataset: str, paper: Printed) -> Iterator[Claim]:
    """Speed-ups. One holds if our ratio of CPU times is at least 80% of the paper's. Both sides
    have the same kernels: ours for Alg. 2 and 3, and SciPy's against svds. Here every method is
    compiled; the paper's RMF is pure Python. Jobs that ran beside others get a verdict only where
    that could not have changed it."""
    for name, ratio in paper.speed_ups.items():
        fast = "baseline" if name == "svds" else "fast-pca"
        what = f"Alg. 3 over {METHOD_LABELS[name]}"
        sharing = results.sharing_factor(dataset, fast, name)
        claim = _speed_up(what, ratio, *results.paired_seconds(dataset, fast, name), sharing)
        if (
            name == "svds"
            and claim.ours
            and (own := results.speed_up(dataset, "fast-pca", name)[0])
        ):
            claim = replace(claim, ours=f"{claim.ours}; {own:.2f}x with our kernels")
        yield claim.of(fast, name).named(f"svd-speed/{name}")
    for name, seconds in (paper.seconds | {"neumf": 40_000}).items():
        what, ratio = f"Adaptive CF over {METHOD_LABELS[name]}", seconds / paper.seconds[REFERENCE]
        found = results.paired_seconds(dataset, REFERENCE, name)
        if name == "rmf":
            what = f"{what}, to the same MAE"
            found = np.array(results.times_to_match(dataset, name)), False
        if name != REFERENCE:
            claim = _speed_up(what, ratio, *found, results.sharing_factor(dataset, REFERENCE, name))
            claim = claim.of(REFERENCE, name).named(f"cf-speed/{name}")
            yield replace(claim, paper=at_least_if(name == "neumf", claim.paper))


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
    """MAE and the chosen rank. An MAE holds if ours is within 2% of it, on either side, and the
    rank within 25%. Baselines run in the paper's setting."""
    for name, mae in paper.mae.items():
        runs = results.runs(dataset, name)
        claim = _mae(f"MAE of {METHOD_LABELS[name]}", mae, runs.values("mae"), runs.done)
        yield claim.of(name).named(f"mae/{name}")
    released = results.runs(dataset, "released-cf")
    partial = [record.partial for record in released.done if record.partial]
    share = f" ({np.mean([p['share'] for p in partial]):.0%} of ratings)" if partial else ""
    scorings = {
        "all": ("all ratings", released.values("mae")),
        "own": (f"its own scoring{share}", [p["mae"] for p in partial]),
    }
    for key, (how, ours) in scorings.items():
        claim = _mae(f"MAE of the authors' code, {how}", paper.mae[REFERENCE], ours, released.done)
        yield claim.of("released-cf").named(f"mae/released-cf/{key}")
    for name, label in (REFERENCE, "adaptive CF"), ("released-cf", "authors' code"):
        runs = results.runs(dataset, name)
        what = f"Rank of the {label}"
        claim = near(what, paper.rank, runs.values("rank"), 0.25, noise=CF_RANK_NOISE)
        yield replace(claim, ours=runs.ranks).of(name).named(f"rank/{name}")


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
            claim = Claim(what, f"{printed:+.3f}", shown, side == np.sign(printed))
            yield replace(claim, id=f"order/{name}", inconclusive=side == 0 != printed)
        elif name != REFERENCE:
            yield Claim(what, f"{printed:+.3f}", id=f"order/{name}").of(REFERENCE, name)
    maes = {
        name: {r.seed: r.value("mae") for r in results.runs(dataset, name).done}
        for name in paper.mae
    }
    seeds = set.intersection(*map(set, maes.values()))
    winners = sorted({min(maes, key=lambda name: maes[name][seed]) for seed in seeds})
    shown = " or ".join(METHOD_LABELS[name] for name in winners)
    claim = Claim("Most accurate of the paper's methods", "NeuMF", shown, id="most-accurate")
    is_split = "neumf" in winners and len(winners) > 1
    yield replace(
        claim.of(*maes), holds="neumf" in winners if seeds else None, inconclusive=is_split
    )
    pairs = results.runs(dataset, REFERENCE).paired_with(results.runs(dataset, "neumf"))
    ratios = _seeds([own.value("mae") / other.value("mae") for own, other in pairs])
    claim = Claim("Adaptive CF's MAE above NeuMF's", "10% or less", id="near-neumf")
    if pairs:
        claim = _decided(replace(claim, ours=f"{ratios.mean() - 1:.1%}"), ratios, 0, 1.1, 0.01)
    yield claim.of(REFERENCE, "neumf")


def _whole_blocks(curve: Curve) -> Curve:
    """The points that the paper's curve has."""
    is_kept = np.array(curve.step) >= min(BLOCK_SIZE, max(curve.step))
    return Curve(**{name: np.array(values)[is_kept].tolist() for name, values in curve})


def curves(results: Results, dataset: str, _: Printed) -> Iterator[Claim]:
    """Curves against k. Minima agree if within 20 on most seeds. Time is linear if a line gives
    R^2 >= 0.98 on every seed. The paper claims these for MovieLens-20M only, so the other sets'
    figures are shown, and not counted."""
    runs = results.runs(dataset, "curve") or results.runs(dataset, REFERENCE)
    found = [*map(_whole_blocks, runs.values("curve"))]
    minima = [[c.step[np.argmin(mae)] for mae in (c.validation_mae, c.test_mae)] for c in found]
    close = sum(abs(a - b) <= 20 for a, b in minima) > len(minima) / 2
    shown = ", ".join(f"{a:.0f} / {b:.0f}" for a, b in minima)
    agreeing = Claim(
        "k of least validation / test MAE", "close (520 / 540)", shown, close if found else None
    )
    fits = [np.corrcoef(c.step, c.cpu_s)[0, 1] ** 2 for c in found if len(c.step) > 2]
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
    printed, deflated = runs.first.value("printed_angle"), runs.first.value("deflated_angle")
    yield Claim(
        what, "0", f"{printed:.2g} ({deflated:.0e} if step 15 deflates too)", printed < 1e-6
    ).named("theorem")


Section = Callable[[Results, str, Printed], Iterator[Claim]]
SECTIONS: tuple[Section, ...] = counts, ranks, speed_ups, memory, errors, ordering, curves, theorem
