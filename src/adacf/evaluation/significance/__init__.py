"""Paired, two-sided tests of the difference between two methods. Each file here is one.

The unit is a user, because one user's scores are correlated, also across seeds. A user brings the
sum of the differences, and how many terms that has: test ratings, or seeds of a top-N metric.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.stats import t as student

LEVEL = 0.05


@dataclass(frozen=True)
class Test:
    """`p_value(sums, counts)` gets at least two users, and some sum that is not 0."""

    label: str
    p_value: Callable[[np.ndarray, np.ndarray], float]


def mean_and_error(sums: np.ndarray, counts: np.ndarray) -> tuple[float, float]:
    """The mean of the terms, and its standard error with each user's as one cluster."""
    mean, users = sums.sum() / counts.sum(), len(sums)
    variance = np.sum((sums - mean * counts) ** 2) * users / (users - 1)
    return float(mean), float(np.sqrt(variance) / counts.sum())


def paired_difference(sums: np.ndarray, counts: np.ndarray, test: Test) -> dict[str, float] | None:
    """The mean difference, the ends of its 95% t interval, and the p-value."""
    sums, counts = sums[counts > 0], counts[counts > 0]
    if len(sums) < 2:
        return None
    mean, error = mean_and_error(sums, counts)
    half = float(student.ppf(1 - LEVEL / 2, len(sums) - 1) * error)
    p = float(test.p_value(sums, counts)) if sums.any() else 1.0
    return {"difference": mean, "low": mean - half, "high": mean + half, "p": p, "users": len(sums)}


def holm(p_values: np.ndarray) -> np.ndarray:
    """Adjusted, so that the chance of any false rejection is at most the level (Holm 1979)."""
    order, adjusted = np.argsort(p_values), np.empty(len(p_values))
    adjusted[order] = np.maximum.accumulate(p_values[order] * np.arange(len(order), 0, -1))
    return np.minimum(adjusted, 1)
