"""The items' descriptions: features of their prior, and all that is known of a new item.

The prior also uses an item's raters, and a new item has none. So its bias and factors come from a
ridge regression of the fitted items on the principal components alone. The intercept is the mean
over ratings, and not over items, since popular items are rated higher.
"""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from adacf.lowrank.api import svd
from adacf.models.bayesian.factorization import Factorization
from adacf.models.training import TrainingData

COMPONENTS = 48
TESTED_FACTORS, LEAST_SKILL = 3, 0.01  # the share of the variance that leave-one-out must explain
STRENGTHS = 10.0 ** np.arange(-1, 6, 0.5)  # of the ridge regression; leave-one-out chooses


class ContentPrior(NamedTuple):
    axes: np.ndarray  # terms by principal components
    centre: np.ndarray
    regression: np.ndarray  # from the components and a constant to an item's bias and factors

    @classmethod
    def of(cls, rows: sp.csr_array, data: TrainingData, threads: int) -> Self:
        """Without any component if they predict nothing, so that they cannot add noise."""
        rank = min(COMPONENTS, *rows.shape)
        result = svd(rows, rank=rank, center=True, dtype=np.float32, threads=threads)
        axes = np.ascontiguousarray(result.Vt.T * (result.s > 1e-3 * result.s[0]), np.float32)
        prior = cls(axes, np.asarray(rows.mean(axis=0) @ axes, np.float32), np.empty((0, 0)))
        if _predict_something(*prior._of_known(rows, data), data):
            return prior
        return prior._replace(axes=axes[:, :0], centre=prior.centre[:0])

    def _of_known(
        self, rows: sp.csr_array, data: TrainingData
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The items that have ratings, their components, and their weights in a regression."""
        known = np.flatnonzero(data.item_counts)
        weights = np.sqrt(data.item_counts[known])
        return known, self.components(rows[known]).astype(float), weights / weights.mean()

    def components(self, rows: sp.csr_array) -> np.ndarray:
        """An item without a description is the average one."""
        return (rows @ self.axes - self.centre) * (np.diff(rows.indptr) > 0)[:, None]

    def fitted(self, rows: sp.csr_array, model: Factorization, data: TrainingData) -> Self:
        """The sampler's prior also knows who rated an item, which a new one lacks. So this
        regresses the fitted items on their descriptions alone. Rarely rated ones weigh less."""
        from sklearn.linear_model import RidgeCV

        known, components, weights = self._of_known(rows, data)
        regression = np.zeros((len(self.centre) + 1, 1 + model.rank))
        regression[-1] = np.append(model.item_bias[-1], model.item_factors[-1])  # the unknown item
        if len(self.centre):
            parts = model.item_bias[known, None], model.item_factors[known]
            ridges = [RidgeCV(STRENGTHS).fit(components, part, weights) for part in parts]
            regression[:-1] = np.vstack([ridge.coef_ for ridge in ridges]).T
            # Popular items are rated higher, so the intercept is the mean over ratings, not items.
            residuals = np.hstack(parts) - components @ regression[:-1]
            regression[-1] = np.average(residuals, 0, data.item_counts[known])
        return self._replace(regression=regression)

    def vectors(self, rows: sp.csr_array) -> np.ndarray:
        """Each new item's bias and factors."""
        return (self.components(rows) @ self.regression[:-1] + self.regression[-1]).astype(
            np.float32
        )


def _predict_something(
    known: np.ndarray, components: np.ndarray, weights: np.ndarray, data: TrainingData
) -> bool:
    """Whether the components predict the items' plain biases, or the residuals' leading factors.

    The sampler's own items cannot show that: its prior makes them follow any features a little.
    """
    from sklearn.linear_model import RidgeCV

    if len(known) <= 2:
        return False
    standard, biases = data.standard.tocoo(), data.biases
    residuals = data.like(standard.data - biases.predict(standard.row, standard.col))
    factors = svd(residuals, rank=min(TESTED_FACTORS, *data.shape), threads=1).Vt.T
    for targets in biases.item[known, None], factors[known]:
        spread = np.mean(weights[:, None] * np.square(targets - np.average(targets, 0, weights)))
        if (
            -RidgeCV(STRENGTHS).fit(components, targets, weights).best_score_
            < (1 - LEAST_SKILL) * spread
        ):
            return True
    return False
