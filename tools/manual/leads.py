"""How one of our methods stands against the baseline that comes closest."""

from typing import NamedTuple

import numpy as np

from adacf.bench.registry import RANKING, RATING
from adacf.bench.report.results import Results
from adacf.bench.report.runs import Runs
from adacf.evaluation.significance import LEVEL

OURS = "ranking-cf", "bayesian-cf", "bayesian-lists"


class Lead(NamedTuple):
    ours: float
    baseline: float
    share: float  # below 0 where we lose
    label: str
    is_significant: bool | None


def _means(results: Results, dataset: str, metric: str, *sides: Runs) -> list[float]:
    """Where each seed has a split of its own, over the seeds that both sides have."""
    if results.has_one_split(dataset):
        return [float(np.mean(runs.values(metric))) for runs in sides]
    pairs = sides[0].paired_with(sides[1])
    return np.mean([[record.value(metric) for record in pair] for pair in pairs], axis=0).tolist()


def lead(results: Results, dataset: str, name: str, metric: str) -> Lead:
    key, sign = (RATING.key, -1) if metric == "rmse" else (RANKING.key, 1)
    own, tests, leads = results.runs(dataset, name), results.tests(dataset, key, metric, name), []
    for other, runs in results.listed(dataset, key).items():
        if runs and runs.first.method not in OURS:
            ours, theirs = _means(results, dataset, metric, own, runs)
            is_significant = tests[other]["p_holm"] < LEVEL if other in tests else None
            share = sign * (ours / max(theirs, 1e-12) - 1)
            leads.append(Lead(ours, theirs, share, runs.first.label, is_significant))
    return min(leads, key=lambda found: found.share)
