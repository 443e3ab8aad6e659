"""Normalized discounted cumulative gain. A hit in place i counts 1 / log2(i + 1), and the ideal
list has min(n, relevant items) hits.
"""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def ndcg(top: TopN) -> np.ndarray:
    ideal_hits = np.minimum(top.relevant_counts, top.n)
    ideal = np.cumsum(1 / np.log2(np.arange(ideal_hits.max(initial=1)) + 2))[ideal_hits - 1]
    return top.hits @ (1 / np.log2(top.positions + 1)) / ideal


METRIC = Metric("nDCG", ndcg)
