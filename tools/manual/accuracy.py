"""The manual's tables of accuracy, by the names in its marks."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from adacf.bench.records import DataRecord
from adacf.bench.report.results import Results
from adacf.bench.report.tasks.quoted import QUOTED
from adacf.bench.report.tasks.rating import calibration_table
from tools.manual.leads import Lead, lead
from tools.manual.studies import Part, Rows, Studies


class Task(NamedTuple):
    title: str
    studies: tuple[str, ...]
    metric: str
    metric_label: str
    ours: str = "ranking-cf"
    has: Callable[[DataRecord], bool] = lambda _: True

    def leads(self, studies: Studies) -> Iterator[tuple[DataRecord, Lead]]:
        for results in map(studies, self.studies):
            for dataset in results.datasets:
                if not (data := results.data[dataset]).synthetic and self.has(data):
                    yield data, lead(results, dataset, self.ours, self.metric)


TOP_N = Task("Top-N", ("ranking",), "ndcg@20", "nDCG@20")
NEXT_ITEM = Task("Next item", ("sequential",), "ndcg@10", "nDCG@10")
SESSIONS = Task("Sessions", ("sessions",), "mrr@20", "MRR@20")
SHOP = Task("A shop's next month", ("shop",), "ndcg@10", "nDCG@10")
SHOP_ALL = SHOP._replace(has=lambda data: data.include_seen)
SHOP_NEW = SHOP._replace(
    title="The same, with `include_seen=False`", has=lambda data: not data.include_seen
)
RATINGS = Task("Ratings", ("modern", "extended"), "rmse", "RMSE", "bayesian-cf")
NEW_ITEMS = Task(
    "New items, with `item_features`",
    ("cold-start",),
    "ndcg@20",
    "nDCG@20",
    has=lambda data: data.new_items_only or data.split == "items-and-random",
)
NEW_ITEMS_RATINGS = Task(
    "New items' ratings, with `item_features`",
    ("cold-start",),
    "rmse",
    "RMSE",
    "bayesian-cf",
    has=lambda data: data.split == "items" and not data.new_items_only,
)
HEADLINES = TOP_N, NEXT_ITEM, SESSIONS, SHOP_ALL, SHOP_NEW, RATINGS, NEW_ITEMS, NEW_ITEMS_RATINGS
AGAINST = ["Ours", "Best baseline", "Its score", "Lead"]


def _label(data: DataRecord) -> str:
    return f"{data.label} †" if data.untouched else data.label


def _against(data: DataRecord, found: Lead) -> list[str]:
    ours, baseline = f"{found.ours:.4f}", f"{found.baseline:.4f}"
    return [_label(data), ours, found.label, baseline, f"{found.share:+.1%}"]


def headlines(studies: Studies) -> Rows:
    """For each task: the data set where we do worst, and the one that chose no constant."""
    yield ["Task", "Data set", *AGAINST]
    for task in HEADLINES:
        worst, *others = sorted(task.leads(studies), key=lambda pair: pair[1].share)
        yield [f"{task.title}, {task.metric_label}", *_against(*worst)]
        yield from (["", *_against(data, found)] for data, found in others if data.untouched)


def leaderboard(task: Task, studies: Studies) -> Rows:
    yield [task.metric_label, *AGAINST, "Significant"]
    for data, found in task.leads(studies):
        yield [*_against(data, found), {True: "yes", False: "no", None: ""}[found.is_significant]]


def _mean(results: Results, dataset: str, key: str) -> str:
    return f"{results.runs(dataset, 'ranking-cf').mean(key):.4f}"


def quoted(studies: Studies) -> Rows:
    yield ["Published split", "Metrics", "Ours", "Best published"]
    for task, recall, label in (TOP_N, "recall", "Recall"), (NEXT_ITEM, "hit_rate", "HR"):
        results, cutoff = studies(task.studies[0]), task.metric[-2:]
        for dataset in (dataset for dataset in results.datasets if dataset in QUOTED):
            own = (_mean(results, dataset, key) for key in (f"{recall}@{cutoff}", task.metric))
            best = (
                max((getattr(q, key) or 0, q.method) for q in QUOTED[dataset])
                for key in ("recall", "ndcg")
            )
            yield [
                _label(results.data[dataset]),
                f"{label}@{cutoff} / {task.metric_label}",
                " / ".join(own),
                " / ".join(f"{score:.4f} ({method})" for score, method in best),
            ]


def ablation(task: Task, parts: dict[str, str], studies: Studies) -> Rows:
    results = studies(task.studies[0])
    yield [f"Change in {task.metric_label} without", *parts.values()]
    for dataset in results.datasets:
        cells, whole = [], results.runs(dataset, task.ours)
        for part in parts:
            pairs = results.runs(dataset, f"ranking-no-{part}").paired_with(whole)
            sums = np.sum([[record.value(task.metric) for record in two] for two in pairs], axis=0)
            cells.append(f"{sums[0] / sums[1] - 1:+.1%}" if pairs else "")
        if any(cells):
            yield [results.label(dataset), *cells]


def intervals(studies: Studies) -> Rows:
    yield [
        "90% intervals",
        "Coverage",
        "Least active fifth",
        "Width",
        "A fixed width that covers as much",
    ]
    for results in map(studies, RATINGS.studies):
        real = {data.label for data in results.data.values() if not data.synthetic}
        for row in calibration_table(results).rows:
            if row["dataset"] in real:
                shares = (f"{row[key]:.1%}" for key in ("all", "least_active"))
                yield [row["dataset"], *shares, f"{row['width']:.2f}", f"{row['fixed_width']:.2f}"]


TABLES: dict[str, Part] = {
    "headlines": headlines,
    "top-n": partial(leaderboard, TOP_N),
    "next-item": partial(leaderboard, NEXT_ITEM),
    "sessions": partial(leaderboard, SESSIONS),
    "shop": partial(leaderboard, SHOP),
    "new-items": partial(leaderboard, NEW_ITEMS),
    "new-items-ratings": partial(leaderboard, NEW_ITEMS_RATINGS),
    "ratings": partial(leaderboard, RATINGS),
    "quoted": quoted,
    "intervals": intervals,
    "top-n-ablation": partial(
        ablation,
        TOP_N,
        {
            "bands": "Spectral bands",
            "network": "Hidden layer",
            "learning": "Re-ranker",
            "ratings": "Ratings",
            "regression": "Regression",
            "times": "Times",
        },
    ),
    "next-item-ablation": partial(
        ablation,
        NEXT_ITEM,
        {
            "order": "Order",
            "transitions": "Transition counts",
            "context": "Sequence kNN",
            "network": "Hidden layer",
            "repeats": "Repeat features",
        },
    ),
}
