"""Whether any recommended item is relevant."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def hit_rate(top: TopN) -> np.ndarray:
    return top.hits.sum(axis=1) > 0


METRIC = Metric("HR", hit_rate)
