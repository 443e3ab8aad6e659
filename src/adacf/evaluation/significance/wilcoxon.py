"""Wilcoxon's signed-rank test of the users' mean differences. Those of 0 are dropped."""

import numpy as np
from scipy.stats import wilcoxon

from adacf.evaluation.significance import Test


def p_value(sums: np.ndarray, counts: np.ndarray) -> float:
    return wilcoxon(np.round(sums / counts, 12)).pvalue  # so that rounding errors break no tie


TEST = Test("Wilcoxon signed-rank test", p_value)
