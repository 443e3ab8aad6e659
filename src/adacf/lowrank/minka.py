"""The number of principal components with the highest evidence (Minka 2000, equation 30)."""

import numpy as np
from scipy.special import gammaln

LEAST_VARIANCE = 1e-15


def likeliest_rank(variances: np.ndarray, samples: int) -> int:
    """From all the variances, in descending order."""
    with np.errstate(divide="ignore", invalid="ignore"):
        evidence = [_log_evidence(variances, k, samples) for k in range(1, len(variances))]
    return 1 + int(np.argmax(evidence)) if evidence else 1


def _log_evidence(variances: np.ndarray, k: int, samples: int) -> float:
    d, kept = len(variances), variances[:k]
    if kept[-1] < LEAST_VARIANCE:
        return -np.inf
    noise, halves = max(LEAST_VARIANCE, variances[k:].mean()), (d - np.arange(k)) / 2
    prior = (gammaln(halves) - halves * np.log(np.pi)).sum() - k * np.log(2)
    fit = -samples / 2 * (np.log(kept).sum() + (d - k) * np.log(noise))
    i, j = np.triu_indices(k, 1, d)  # the free parameters of the axes
    inverses = 1 / np.append(kept, np.full(d - k, noise))
    curvature = np.log(samples * (variances[i] - variances[j]) * (inverses[j] - inverses[i])).sum()
    return prior + fit + ((len(i) + k) * np.log(2 * np.pi) - curvature - k * np.log(samples)) / 2
