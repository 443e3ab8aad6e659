"""The share of the user's relevant items that are recommended."""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def recall(top: TopN) -> np.ndarray:
    return top.hits.sum(axis=1) / top.relevant_counts


METRIC = Metric("Recall", recall)
