"""Student's paired t-test. Where users have unequal counts, its error is the cluster-robust one."""

import numpy as np
from scipy.stats import t as student

from adacf.evaluation.significance import Test, mean_and_error


def p_value(sums: np.ndarray, counts: np.ndarray) -> float:
    mean, error = mean_and_error(sums, counts)
    return 2 * student.sf(abs(mean) / error, len(sums) - 1) if error else 0.0


TEST = Test("t-test", p_value)
