"""The manual's tables of speed, by the names in its marks."""

from statistics import geometric_mean

import numpy as np

from adacf.bench.report.formats import significant
from adacf.bench.report.serving import CALLS, TOTALS
from adacf.bench.report.tasks.svd import tolerance_lead
from adacf.bench.report.tasks.svd_cases import cases, leads
from tools.manual.studies import Part, Rows, Studies

NO_OPTION, FLOAT32 = "auto-float64", "auto"  # in svd-cores, whose matrices are float64


def _on_every_core(studies: Studies, dataset: str, ours: str) -> dict[int, tuple[float, float]]:
    """By rank: our wall time, and our speed over the best accurate baseline on one core or two."""
    hosts = {r.machine.host for r in studies("svd-cores").runs(dataset, ours).done}
    fastest: dict[int, float] = {}
    for results in map(studies, ("svd", "svd-cores")):
        for case in cases(results, dataset):
            for name in case.baselines:
                solver = case.solvers[name]
                if solver.is_accurate and results.runs(dataset, name).first.machine.host in hosts:
                    fastest[case.rank] = min(solver.wall_s, fastest.get(case.rank, np.inf))
    own = {case.rank: case.solvers[ours].wall_s for case in cases(studies("svd-cores"), dataset)}
    return {rank: (seconds, fastest[rank] / seconds) for rank, seconds in own.items()}


def _spread(ratios: list[float]) -> str:
    mean = geometric_mean(ratios)
    return f"{min(ratios):.1f}x to {max(ratios):.1f}x; {mean:.1f}x in the geometric mean"


def headlines(studies: Studies) -> Rows:
    def on_every_core(ours: str) -> str:
        found = (_on_every_core(studies, name, ours) for name in studies("svd-cores").datasets)
        return _spread([ratio for by_rank in found for _, ratio in by_rank.values()])

    yield ["Call", "Options", "Against", "Our speed"]
    at_rank, baseline = "`svd` at ranks 10 to 100", "The fastest solver, tuned"
    yield [at_rank, "None", baseline, on_every_core(NO_OPTION)]
    yield ["", '`dtype="float32"`', baseline, on_every_core(FLOAT32)]
    one_core = _spread(leads(studies("svd")))
    yield ["", '`dtype="float32", threads=1`', "The same, on one core", one_core]
    results = studies("serving")
    records = [results.runs(dataset, "serving").first for dataset in results.datasets]
    for call, pairs in [
        ("`fit`", [record.fit_s for record in records]),
        ("`recommend`", [record.calls_ms["recommend"]["median"] for record in records]),
    ]:
        ratios = [als / ours for ours, als in pairs]
        spread = f"{min(ratios):.2f}x to {max(ratios):.2f}x"
        yield [f"RankingCF's {call}", "`threads=1`", "implicit's ALS, on one core", spread]


def fixed_ranks(studies: Studies) -> Rows:
    results = studies("svd-cores")
    yield ["Matrix", "Precision", "k = 10", "k = 50", "k = 100"]
    for dataset in results.datasets:
        labels = (
            (results.label(dataset), "float64 (no option)", NO_OPTION),
            ("", "float32", FLOAT32),
        )
        for label, precision, ours in labels:
            found = _on_every_core(studies, dataset, ours).values()
            yield [label, precision, *(f"{seconds:.2f} s, {lead:.1f}x" for seconds, lead in found)]


def tolerance(studies: Studies) -> Rows:
    yield ["Matrix", "CPU (s)", "Peak (MB)", "k / k\\*", "Fastest baseline", "Our speed"]
    for dataset in (results := studies("modern")).datasets:
        if closest := tolerance_lead(results, dataset):
            runs = results.runs(dataset, "auto")
            seconds, peak, rank = (runs.mean(key) or 0 for key in ("cpu_s", "peak_mb", "rank"))
            yield [
                results.label(dataset),
                significant(seconds),
                f"{peak:,.0f}",
                f"{rank:,.0f} / {results.optimal_rank(dataset):,}",
                closest["baseline"],
                f"{closest['lead']:.1f}x" + (" or more" if closest["is_bound"] else ""),
            ]


def serving(studies: Studies) -> Rows:
    results = studies("serving")
    records = [results.runs(dataset, "serving").first for dataset in results.datasets]
    yield ["RankingCF / ALS", *map(results.label, results.datasets)]
    costs = {
        f"{what} (ms)": [r.calls_ms[key]["median"] for r in records] for key, what in CALLS.items()
    }
    costs |= {what: [record.value(key) for record in records] for key, what in TOTALS.items()}
    for what, pairs in costs.items():
        yield [what, *(" / ".join(map(significant, pair)) for pair in pairs)]


TABLES: dict[str, Part] = {
    "speed-headlines": headlines,
    "fixed-ranks": fixed_ranks,
    "tolerance": tolerance,
    "serving": serving,
}
