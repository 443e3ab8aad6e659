"""The Gini index of how often the training items are recommended: 0 if all equally often."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def gini(top: TopN) -> float:
    counts = np.sort(top.exposures)
    weights = 2 * np.arange(1, len(counts) + 1) - len(counts) - 1
    return float(weights @ counts / (len(counts) * max(counts.sum(), 1)))


METRIC = Metric("Gini", gini, needs_train=True, higher_is_better=False)
