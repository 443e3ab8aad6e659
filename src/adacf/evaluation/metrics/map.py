"""Mean average precision. As in trec_eval, the divisor counts all the relevant items, where some
libraries take at most n.
"""

import numpy as np

from adacf.evaluation.metrics import Metric, TopN


def average_precision(top: TopN) -> np.ndarray:
    precisions = top.hits.cumsum(axis=1) / top.positions
    return (precisions * top.hits).sum(axis=1) / top.relevant_counts


METRIC = Metric("MAP", average_precision)
