"""Fold-in: a new user's (bias, factors) from a history, by the sampler's step in closed form.

The history gets its features, and so its prior mean, as a known user's did. It leaves out the
user's own noise and local precision, so the result is about as accurate as a known user's vector,
but not the same.
"""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

from adacf.models.bayesian.factorization import Factorization, Window
from adacf.models.bayesian.features import Features

# The items' factors are taken as exact here, which the sampler knows they are not. A narrower prior
# makes up for that; this share was within 0.3% of the best on the three sets that it was tried on.
PRIOR_SHARE = 0.5


class Prior(NamedTuple):
    """The users' prior, in terms of the compressed factors."""

    loadings: np.ndarray  # these two are the `Features`
    activity: np.ndarray
    coefficients: np.ndarray  # from the features to the mean
    covariance: np.ndarray

    @classmethod
    def of(cls, features: Features, windows: Sequence[Window], user_map: np.ndarray) -> Self:
        means = np.hstack([window.coefficients[:, 2:] for window in windows]) @ user_map
        biases = np.mean([window.coefficients[:, 0] for window in windows], axis=0)
        # The windows are draws of one vector, not independent parts of it: hence their number.
        variances = len(windows) * np.concatenate([window.variances[2:] for window in windows])
        covariance = np.zeros((1 + user_map.shape[1],) * 2)
        covariance[0, 0] = np.mean([window.variances[0] for window in windows])
        covariance[1:, 1:] = user_map.T * variances @ user_map
        return cls(*features, np.column_stack([biases, means]), PRIOR_SHARE * covariance)


class FoldIn:
    """A ridge regression of a history on its items' factors. Any one rating can be left out."""

    def __init__(
        self,
        model: Factorization,
        prior: Prior,
        rated: np.ndarray,
        values: np.ndarray,
        noise: np.ndarray,
    ) -> None:
        self._prior, self._unknown = prior, np.append(model.user_bias[-1], model.user_factors[-1])
        self._design = np.column_stack([np.ones(len(rated)), model.item_factors[rated]])
        self._targets, self._loadings = values - model.item_bias[rated], prior.loadings[rated]
        self._weighted = self._design / noise[:, None]
        self._gram, self._right_side = (
            self._weighted.T @ self._design,
            self._targets @ self._weighted,
        )
        self._direction = self._loadings.sum(axis=0, dtype=float)

    def solve(self, without: Sequence[int] = ()) -> tuple[np.ndarray, np.ndarray]:
        """The vector, and the residuals of the whole history."""
        out, prior = list(without), self._prior
        vector, count = self._unknown.astype(float), len(self._targets) - len(out)
        if count:
            direction = self._direction - self._loadings[out].sum(axis=0)
            features = Features(*prior[:2]).of(direction[None], np.array([count]))
            mean = features[0] @ prior.coefficients
            gram = self._gram - self._weighted[out].T @ self._design[out]
            right_side = self._right_side - self._targets[out] @ self._weighted[out] - gram @ mean
            system = prior.covariance @ gram + np.eye(len(mean))
            vector = mean + np.linalg.solve(system, prior.covariance @ right_side)
        return vector, self._targets - self._design @ vector
