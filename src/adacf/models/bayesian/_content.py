"""The items' descriptions: features of their prior, and all that is known of a new item."""

from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp
from sklearn.linear_model import RidgeCV

from adacf.lowrank.api import svd
from adacf.models.bayesian._factorization import Factorization

COMPONENTS = 48
STRENGTHS = 10.0 ** np.arange(-1, 6, 0.5)  # of the ridge regression; leave-one-out chooses


class ContentPrior(NamedTuple):
    axes: np.ndarray  # terms by principal components
    centre: np.ndarray
    regression: np.ndarray  # from the components and a constant to an item's bias and factors

    @classmethod
    def of(cls, rows: sp.csr_array, threads: int) -> Self:
        rank = min(COMPONENTS, *rows.shape)
        result = svd(rows, rank=rank, center=True, dtype=np.float32, threads=threads)
        axes = np.ascontiguousarray(result.Vt.T * (result.s > 1e-3 * result.s[0]), np.float32)
        return cls(axes, np.asarray(rows.mean(axis=0) @ axes, np.float32), np.empty((0, 0)))

    def components(self, rows: sp.csr_array) -> np.ndarray:
        """An item without a description is the average one."""
        return (rows @ self.axes - self.centre) * (np.diff(rows.indptr) > 0)[:, None]

    def fitted(self, rows: sp.csr_array, model: Factorization, counts: np.ndarray) -> Self:
        """The sampler's prior also knows who rated an item, which a new one lacks. So this
        regresses the fitted items on their descriptions alone. Rarely rated ones weigh less."""
        known = np.flatnonzero(counts)
        components, weights = self.components(rows[known]), np.sqrt(counts[known])
        slopes = [np.zeros((len(self.centre), 1 + model.rank))]
        if len(known) > 2:
            slopes = [
                RidgeCV(STRENGTHS)
                .fit(components.astype(float), targets, weights / weights.mean())
                .coef_.reshape(targets.shape[1], -1)
                .T
                for targets in (model.item_bias[known, None], model.item_factors[known])
            ]
        # Where its description says nothing, a new item is the unknown one: like the rarest.
        rare = components[counts[known] <= np.quantile(counts[known], 0.1)].mean(axis=0)
        unknown = np.append(model.item_bias[-1], model.item_factors[-1])
        return self._replace(
            regression=np.vstack([np.hstack(slopes), unknown - rare @ np.hstack(slopes)])
        )

    def vectors(self, rows: sp.csr_array) -> np.ndarray:
        """Each new item's bias and factors."""
        return (self.components(rows) @ self.regression[:-1] + self.regression[-1]).astype(
            np.float32
        )
