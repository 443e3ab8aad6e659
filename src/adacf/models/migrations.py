"""From the arrays of an older model file to today's, with the same answers."""

import numpy as np

from adacf.models.uncertainty import Uncertainty

Arrays = dict[str, np.ndarray]


def upgraded(version: int, kind: str, arrays: Arrays) -> Arrays:
    return arrays | _bayesian_2(arrays) if (version, kind) == (1, "bayesian") else arrays


def _bayesian_2(arrays: Arrays) -> Arrays:
    """Version 1 had no echoes and a hard clip. A new user's prior had no features: its mean was the
    unknown user, and its spread that of the users whose vectors are well determined."""
    vectors = np.column_stack([arrays["user_bias"], arrays["user_factors"]]).astype(float)
    counts, items = np.diff(arrays["user_offsets"]), len(arrays["item_bias"]) - 1
    deviations = (vectors[:-1] - vectors[-1]) * np.sqrt(counts / counts.sum())[:, None]
    covariance = deviations.T @ deviations
    covariance[0, 0] += 0.01
    return Uncertainty.uncalibrated(np.ones(len(vectors)), np.ones(items + 1))._asdict() | {
        "loadings": np.empty((items, 0)),
        "activity": np.array([0.0, 1.0, 0.0, 0.0]),
        "coefficients": np.outer([0, 0, 1], vectors[-1]),
        "covariance": covariance,
        "close_weights": np.empty(0),
        "close_items": np.empty(0, np.int32),
        "close_offsets": np.zeros(items + 1, np.int32),
        "gain": np.array(0.0),
        "softness": np.array(0.0),
    }
