"""Prediction intervals: a model of the residuals' variance, calibrated on validation ratings.

The log of a prediction's spread is linear in the logs of the user's and the item's noise, in one
over the roots of their counts, and in the prediction and its square. The half-width is that spread
times a quantile of the scaled validation residuals (Papadopoulos, Gammerman and Vovk 2008).
"""

from typing import NamedTuple, Self

import numpy as np

from adacf.models.training import TrainingData

# The log of a residual's variance, over the sampler's noise, is linear in these terms. Each has a
# prior mean and spread, which the validation ratings then move.
PRIOR = np.array(
    [
        (0.0, 0.3),  # a constant
        (1.0, 0.3),  # the log of the user's noise
        (1.0, 0.3),  # and of the item's
        (0.5, 0.4),  # one over the root of the user's count, for what is not known of the user
        (0.5, 0.4),  # and of the item's
        (0.0, 0.2),  # the prediction, as ratings spread less near the end of the scale
        (0.0, 0.1),  # its square
    ]
)
LEVELS = np.concatenate([np.arange(99) / 100, [0.99, 0.995, 0.998, 0.999]])
NORMAL_RESIDUALS = 50  # join the validation's, and rule where there are few of those
MEAN_RESIDUAL = 0.78  # in standard deviations: 0.80 if normal, 0.71 if Laplace
STORED_NAMES = "user_noise", "item_noise", "slopes", "reaches"  # of the fields, in a model file


class Uncertainty(NamedTuple):
    user_noise: np.ndarray  # each ends in the unknown id's
    item_noise: np.ndarray
    slopes: np.ndarray
    quantiles: np.ndarray  # of the absolute residuals at LEVELS, in standard deviations

    @classmethod
    def uncalibrated(cls, user_noise: np.ndarray, item_noise: np.ndarray) -> Self:
        return cls(user_noise, item_noise, PRIOR[:, 0], _normal_half_width(LEVELS))

    def terms(
        self, data: TrainingData, users: np.ndarray, items: np.ndarray, predictions: np.ndarray
    ) -> np.ndarray:
        counts = [
            np.where(at < 0, 0, n[at]) for at, n in zip((users, items), data.counts, strict=True)
        ]
        noises = np.log(self.user_noise[users]), np.log(self.item_noise[items])
        unknown = ((count + 1.0) ** -0.5 for count in counts)
        level = np.clip(predictions, -3, 3)
        return np.column_stack([np.ones(len(users)), *noises, *unknown, level, level**2])

    def calibrated(self, terms: np.ndarray, residuals: np.ndarray) -> Self:
        """`residuals` are absolute, and in units of the sampler's noise."""
        from scipy.optimize import minimize

        mean, spread = PRIOR.T

        def loss(slopes: np.ndarray) -> tuple[float, np.ndarray]:
            """Under a Laplace law, which a few wild ratings cannot sway."""
            logs, offsets = terms @ slopes / 2, (slopes - mean) / spread
            ratios = residuals / MEAN_RESIDUAL * np.exp(-np.clip(logs, -20, 20))
            gradient = (1 - ratios) @ terms / 2 + offsets / spread
            return (logs + ratios).sum() + offsets @ offsets / 2, gradient

        slopes = minimize(loss, mean, jac=True, method="L-BFGS-B").x
        normal = _normal_half_width((np.arange(NORMAL_RESIDUALS) + 0.5) / NORMAL_RESIDUALS)
        scaled = np.concatenate([residuals * np.exp(-terms @ slopes / 2), normal])
        return self._replace(slopes=slopes, quantiles=np.quantile(scaled, LEVELS, method="weibull"))

    def half_widths(self, terms: np.ndarray, level: float) -> np.ndarray:
        """In units of the sampler's noise. Beyond the last level, the tail is a normal one."""
        beyond = max(1, _normal_half_width(level) / _normal_half_width(LEVELS[-1]))
        return np.interp(level, LEVELS, self.quantiles) * beyond * np.exp(terms @ self.slopes / 2)


def _normal_half_width(level: np.ndarray | float) -> np.ndarray:
    from scipy.special import ndtri

    return -ndtri((1 - level) / 2)
