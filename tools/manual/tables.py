"""The manual's tables, by the names in its marks. Each gives a header, and then its rows."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import groupby
from operator import itemgetter
from statistics import geometric_mean

import numpy as np

from adacf.bench.report.formats import significant
from adacf.bench.report.results import Results
from adacf.bench.report.serving import CALLS, TOTALS
from adacf.bench.report.tasks.quoted import QUOTED
from adacf.bench.report.tasks.svd import tolerance_lead
from adacf.bench.report.tasks.svd_cases import cases, leads
from adacf.bench.tasks.svd.job import ACCURACY
from tools.manual.leads import lead

Studies = Callable[[str], Results]
Rows = Iterator[list[str]]

# By task: our method, and the metric with its name.
TASKS = {
    "Top-N": ("ranking-cf", "ndcg@20", "nDCG@20"),
    "Next item": ("next", "ndcg@10", "nDCG@10"),
    "New items": ("ranking-cf", "ndcg@20", "nDCG@20"),
    "Ratings": ("bayesian-cf", "rmse", "RMSE"),
}
HEADLINES = [
    ("Top-N", "ranking", "ml-latest-small"),
    ("Top-N", "ranking", "gowalla"),
    ("Top-N", "ranking", "amazon-cds"),
    ("Next item", "sequential", "ml-1m-sequences"),
    ("Next item", "sequential", "sports-5core"),
    ("Ratings", "modern", "ml-latest-small"),
    ("Ratings", "extended", "amazon-music"),
]
AGAINST = ["Ours", "Best baseline", "Its score", "Lead", "Significant"]


def _label(results: Results, dataset: str) -> str:
    label = results.label(dataset)
    return f"{label} †" if results.data[dataset].untouched else label


def _against(results: Results, dataset: str, task: str) -> list[str]:
    found = lead(results, dataset, *TASKS[task][:2])
    verdict = {True: "yes", False: "no", None: ""}[found.is_significant]
    scores = f"{found.ours:.4f}", f"{found.baseline:.4f}"
    return [
        _label(results, dataset),
        scores[0],
        found.label,
        scores[1],
        f"{found.share:+.1%}",
        verdict,
    ]


def _mean(results: Results, dataset: str, name: str, key: str) -> str:
    value = results.runs(dataset, name).mean(key)
    return "" if value is None else f"{value:.4f}"


def headlines(studies: Studies) -> Rows:
    yield ["Task", "Data set", *AGAINST[:-1]]
    for task, study, dataset in HEADLINES:
        yield [f"{task}, {TASKS[task][2]}", *_against(studies(study), dataset, task)[:-1]]


def svd_headlines(studies: Studies) -> Rows:
    yield ["Truncated SVD", "Data", "Speed over the fastest baseline"]
    for study, cores in ("svd", "on one core"), ("svd-cores", "with two cores on both sides"):
        ratios = leads(studies(study))
        mean = geometric_mean(ratios)
        spread = f"{min(ratios):.1f}x to {max(ratios):.1f}x; {mean:.1f}x in the geometric mean"
        yield [f"At ranks of 10 to 100, {cores}", "Text, single-cell counts, graphs", spread]
    for dataset in (results := studies("modern")).datasets:
        if closest := tolerance_lead(results, dataset):
            speed = "{lead:.1f}x ({baseline})".format(**closest)
            yield ["To an error of 0.5", results.label(dataset), speed]


def _leaderboard(task: str, names: tuple[str, ...], studies: Studies) -> Rows:
    yield [TASKS[task][2], *AGAINST]
    for results in map(studies, names):
        for dataset in results.datasets:
            data = results.data[dataset]
            is_of_task = data.new_items_only == (task == "New items")
            if is_of_task and not data.synthetic:
                yield _against(results, dataset, task)


def new_and_known(studies: Studies) -> Rows:
    results = studies("cold-start")
    yield [TASKS["Top-N"][2], *AGAINST]
    for dataset in results.datasets:
        if results.data[dataset].split == "items-and-random":
            yield _against(results, dataset, "Top-N")


def _quoted(study: str, task: str, recall: tuple[str, str], studies: Studies) -> Rows:
    results, (name, metric, label) = studies(study), TASKS[task]
    keys = f"{recall[0]}@{metric[-2:]}", metric
    yield [f"{recall[1]}@{metric[-2:]} / {label}", "Ours", "Best published"]
    for dataset in (dataset for dataset in results.datasets if dataset in QUOTED):
        own = (_mean(results, dataset, name, key) for key in keys)
        best = (
            max((getattr(q, key) or 0, q.method) for q in QUOTED[dataset])
            for key in ("recall", "ndcg")
        )
        others = " / ".join(f"{score:.4f} ({method})" for score, method in best)
        yield [_label(results, dataset), " / ".join(own), others]


def _ablation(study: str, task: str, parts: dict[str, str], studies: Studies) -> Rows:
    results, (name, metric, label) = studies(study), TASKS[task]
    yield [f"Change in {label} without", *parts.values()]
    for dataset in results.datasets:
        cells = []
        for part in parts:
            pairs = results.runs(dataset, part).paired_with(results.runs(dataset, name))
            sums = np.sum([[record.value(metric) for record in pair] for pair in pairs], axis=0)
            cells.append(f"{sums[0] / sums[1] - 1:+.1%}" if pairs else "")
        if any(cells):
            yield [results.label(dataset), *cells]


def item_features(studies: Studies) -> Rows:
    results = studies("cold-start")
    yield [
        "Data set",
        "Metric",
        "With features",
        "Without",
        "Shuffled",
        "Training time, with / without",
    ]
    for names, metric, label in [
        (("ranking-cf", "ranking-no-features", "ranking-shuffled"), "ndcg@20", "nDCG@20"),
        (("next", "next-no-features", "next-shuffled"), "hit_rate@10", "HR@10"),
        (("next", "next-no-features", "next-shuffled"), "ndcg@10", "nDCG@10"),
        (("bayesian-cf", "bayesian-no-features", "bayesian-shuffled"), "rmse", "RMSE"),
    ]:
        for dataset in (d for d in results.datasets if results.runs(d, names[1])):
            records = (results.runs(dataset, name).first for name in names[:2])
            own, plain = (r.details.get("training_cpu_s", r.value("cpu_s")) for r in records)
            scores = [_mean(results, dataset, name, metric) for name in names]
            cells = [label, *scores]
            if results.data[dataset].synthetic:  # its accuracy means nothing
                peaks = (results.runs(dataset, name).first.peak_mb for name in names[:2])
                cells = ["Peak (MB)", *(f"{peak:,.0f}" for peak in peaks), ""]
            yield [results.label(dataset), *cells, f"{own / plain:.1f}x"]


def serving(studies: Studies) -> Rows:
    results = studies("serving")
    records = [results.runs(dataset, "serving").first for dataset in results.datasets]
    yield ["Median", *(cell for d in results.datasets for cell in (results.label(d), "Over ALS"))]
    costs = {
        f"{what} (ms)": [r.calls_ms[key]["median"] for r in records] for key, what in CALLS.items()
    }
    costs |= {what: [record.value(key) for record in records] for key, what in TOTALS.items()}
    for what, pairs in costs.items():
        yield [what, *(c for ours, als in pairs for c in (significant(ours), f"{ours / als:.2f}x"))]


def fixed_ranks(studies: Studies) -> Rows:
    results = studies("svd")
    yield ["CPU time, and speed over the fastest baseline", "k = 10", "k = 50", "k = 100"]
    for dataset in results.datasets:
        cells = {
            case.rank: f"{case.ours.cpu_s:.2f} s, {case.lead[0]:.1f}x"
            for case in cases(results, dataset)
            if case.ours and case.lead
        }
        if cells:
            yield [results.label(dataset), *(cells.get(rank, "") for rank in (10, 50, 100))]


def pca(studies: Studies) -> Rows:
    yield [
        "Synthetic matrix",
        "Time (s)",
        "Added (MB)",
        "Fastest accurate other",
        "Its time / ours",
    ]
    found = studies("svd").runs("pbmc3k-centred", "pca").first.cases
    for case, (ours, *others) in groupby(found, itemgetter("case")):
        row = [
            f"{case}, k = {ours['rank']}",
            significant(ours["wall_s"]),
            f"{ours['added_mb']:,.0f}",
        ]
        accurate = (other for other in others if other["deviation"] <= ACCURACY)
        best = min(accurate, key=itemgetter("wall_s"), default=None)
        yield row + (
            [best["solver"], f"{best['wall_s'] / ours['wall_s']:.2f}x"] if best else ["", ""]
        )


def tolerance(studies: Studies) -> Rows:
    yield ["Matrix", "CPU (s)", "Peak (MB)", "k / k*", "Fastest baseline", "Speed over it"]
    for results in map(studies, ("modern", "extended")):
        for dataset in results.datasets:
            if not (closest := tolerance_lead(results, dataset)):
                continue
            runs = results.runs(dataset, "auto")
            seconds, peak, rank = (
                np.mean(runs.values(key)) for key in ("cpu_s", "peak_mb", "rank")
            )
            ranks = f"{rank:,.0f} / {results.optimal_rank(dataset):,}"
            speed = f"{closest['lead']:.1f}x" + (" or more" if closest["is_bound"] else "")
            yield [
                results.label(dataset),
                significant(float(seconds)),
                f"{peak:,.0f}",
                ranks,
                closest["baseline"],
                speed,
            ]


TABLES: dict[str, Callable[[Studies], Rows]] = {
    "headlines": headlines,
    "svd-headlines": svd_headlines,
    "top-n": partial(_leaderboard, "Top-N", ("ranking",)),
    "top-n-quoted": partial(_quoted, "ranking", "Top-N", ("recall", "Recall")),
    "top-n-ablation": partial(
        _ablation,
        "ranking",
        "Top-N",
        {
            "ranking-no-bands": "Spectral bands",
            "ranking-no-network": "The hidden layer",
            "ranking-no-learning": "The re-ranker",
            "ranking-no-ratings": "Ratings",
            "ranking-no-times": "Times",
        },
    ),
    "next-item": partial(_leaderboard, "Next item", ("sequential",)),
    "next-item-quoted": partial(_quoted, "sequential", "Next item", ("hit_rate", "HR")),
    "next-item-ablation": partial(
        _ablation,
        "sequential",
        "Next item",
        {
            "ranking-cf": '`horizon="next"`',
            "next-no-order": "Features of order",
            "next-no-transitions": "Transition counts",
            "next-no-context": "Sequence kNN",
            "next-no-network": "The hidden layer",
            "next-no-repeats": "Repeat features",
        },
    ),
    "new-items": partial(_leaderboard, "New items", ("cold-start",)),
    "new-and-known": new_and_known,
    "item-features": item_features,
    "serving": serving,
    "ratings": partial(_leaderboard, "Ratings", ("modern", "extended")),
    "fixed-ranks": fixed_ranks,
    "tolerance": tolerance,
    "pca": pca,
}
