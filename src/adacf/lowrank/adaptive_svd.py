"""A stand-in for scikit-learn's TruncatedSVD."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.validation import check_is_fitted

from adacf.lowrank.api import DOUBLE
from adacf.lowrank.estimators import (
    Transformer,
    precision_of,
    projected,
    share_request,
    signed,
    validated,
)
from adacf.lowrank.inputs import checked_matrix
from adacf.lowrank.problem import prepare
from adacf.lowrank.solve import Request


class AdaptiveSVD(Transformer):
    """Truncated SVD without centring, as in latent semantic analysis. Its values are converged.

    Parameters
    ----------
    n_components : int, or float in (0, 1)
        The number of components, or the share of the squared Frobenius norm that they must hold.
    threads : int, optional
        By default every core.
    random_state : int, RandomState or None
    progress : bool
        Show the fit's progress on standard error.
    algorithm, n_iter, n_oversamples, power_iteration_normalizer, tol
        TruncatedSVD's settings of its solver. They are accepted, and have no effect.

    X may be whatever `AdaptivePCA` takes. The fitted attributes and the signs are TruncatedSVD's.

    Examples
    --------
    >>> AdaptiveSVD(2).fit(np.diag([4.0, 2.0, 1.0])).singular_values_.round(6)
    array([4., 2.])
    """

    def __init__(
        self,
        n_components: float = 2,
        *,
        threads: int | None = None,
        random_state: Any = 0,
        progress: bool = False,
        algorithm: Any = None,
        n_iter: Any = None,
        n_oversamples: Any = None,
        power_iteration_normalizer: Any = None,
        tol: Any = None,
    ) -> None:
        self.n_components, self.threads, self.random_state = n_components, threads, random_state
        self.progress, self.algorithm, self.n_iter, self.tol = progress, algorithm, n_iter, tol
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer

    def fit(self, X: Any, y: Any = None) -> Self:
        """y is ignored."""
        self.fit_transform(X)
        return self

    def fit_transform(self, X: Any, y: Any = None) -> np.ndarray:
        """The samples' coordinates along the components. y is ignored."""
        matrix = checked_matrix(validated(self, X, reset=True))
        result = self._decomposed(matrix, self._request(matrix.shape), center=False)
        self.components_ = signed(result.Vt).astype(precision_of(matrix))
        self.singular_values_ = result.s
        self.n_components_ = self._n_features_out = result.rank
        del result
        scores = projected(matrix, self.components_, None, self.threads, self.progress)
        centred = prepare(matrix, DOUBLE, True, 1, borrow=True)
        self.explained_variance_ = scores.var(axis=0, dtype=float)
        total = centred.energy / centred.scale / centred.scale / len(scores)
        self.explained_variance_ratio_ = self.explained_variance_ / (total or 1)
        return scores

    def transform(self, X: Any) -> np.ndarray:
        """The samples' coordinates along the components."""
        check_is_fitted(self)
        return projected(
            validated(self, X, reset=False), self.components_, None, self.threads, self.progress
        )

    def inverse_transform(self, X: Any) -> np.ndarray:
        """The samples that have these coordinates, as a dense array."""
        check_is_fitted(self)
        return check_array(X) @ self.components_

    def _request(self, shape: tuple[int, int]) -> Request:
        wanted = self.n_components
        if isinstance(wanted, Integral) and 1 <= wanted <= shape[1]:
            return Request(min(int(wanted), shape[0]), converge=True)
        if isinstance(wanted, Real) and 0 < wanted < 1:
            return share_request(float(wanted), shape)
        raise ValueError(
            "n_components must be a share between 0 and 1, or a whole number from 1 to "
            f"n_features={shape[1]}, not {wanted!r}"
        )
