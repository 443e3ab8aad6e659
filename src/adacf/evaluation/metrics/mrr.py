"""Mean reciprocal rank: one over the position of the first hit, or 0 without one."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def mrr(top: TopN) -> np.ndarray:
    return (top.hits / top.positions).max(axis=1, initial=0)


METRIC = Metric("MRR", mrr)
