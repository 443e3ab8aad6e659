"""The share of the training items that are recommended to someone."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def coverage(top: TopN) -> float:
    return float(np.mean(top.exposures > 0))


METRIC = Metric("Coverage", coverage, needs_train=True, format=".1%")
