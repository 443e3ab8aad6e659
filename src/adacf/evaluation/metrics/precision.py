"""The share of the n places that hold a relevant item."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def precision(top: TopN) -> np.ndarray:
    return top.hits.sum(axis=1) / top.n


METRIC = Metric("Precision", precision)
