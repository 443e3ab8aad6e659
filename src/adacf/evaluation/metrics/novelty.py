"""The mean of -log2(the share of the training users who have the item) over a user's
recommendations (Zhou et al. 2010).
"""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def novelty(top: TopN) -> np.ndarray:
    bits = np.log2(top.train_users / np.maximum(top.item_counts, 1))
    filled = top.items >= 0
    with np.errstate(invalid="ignore"):  # a user without recommendations has no novelty
        return (bits[top.items] * filled).sum(axis=1) / filled.sum(axis=1)


METRIC = Metric("Novelty", novelty, needs_train=True, format=".2f")
