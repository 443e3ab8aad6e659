"""A scikit-learn transformer on top of the tuned solver."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.base import BaseEstimator, ClassNamePrefixFeaturesOutMixin, TransformerMixin
from sklearn.utils import check_array, check_random_state
from sklearn.utils.validation import check_is_fitted, validate_data

from adacf.lowrank.api import DOUBLE, decompose
from adacf.lowrank.goal import tightest_tolerance
from adacf.lowrank.problem import checked_matrix
from adacf.lowrank.solve import Request

_ACCEPTED: dict[str, Any] = {"accept_sparse": ("csr", "csc"), "dtype": [np.float64, np.float32]}


class AdaptivePCA(ClassNamePrefixFeaturesOutMixin, TransformerMixin, BaseEstimator):
    """PCA of dense or sparse data, which is centred without being made dense.

    Parameters
    ----------
    n_components : int, or float in (0, 1)
        The number of components, or the share of the variance that they must explain.
    threads : int, optional
        By default every core.
    random_state : int, RandomState or None

    The fitted attributes and the signs of the components are those of scikit-learn's PCA.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 4)) * [10, 5, 0.1, 0.1]
    >>> AdaptivePCA(n_components=0.9).fit_transform(X).shape
    (200, 2)
    """

    def __init__(
        self, n_components: float = 0.9, *, threads: int | None = None, random_state: Any = 0
    ) -> None:
        self.n_components = n_components
        self.threads = threads
        self.random_state = random_state

    def fit(self, X: Any, y: Any = None) -> Self:
        X = validate_data(self, X, ensure_min_samples=2, **_ACCEPTED)
        matrix, seed = checked_matrix(X), check_random_state(self.random_state).randint(2**31)
        result = decompose(matrix, self._request(X.shape), True, None, self.threads, seed)
        if result.rank == 0:  # constant data: like PCA, keep a component with no variance
            result = decompose(matrix, Request(rank=1), True, None, self.threads, seed)
        assert result.mean is not None
        largest = result.Vt[np.arange(result.rank), np.abs(result.Vt).argmax(axis=1)]
        self.components_ = (result.Vt * np.sign(largest)[:, None]).astype(X.dtype)
        self.mean_ = result.mean.astype(X.dtype)
        self.n_components_ = self._n_features_out = result.rank
        self.n_samples_ = X.shape[0]
        self.singular_values_ = result.s
        self.explained_variance_ = result.s**2 / (X.shape[0] - 1)
        self.explained_variance_ratio_ = (result.s / (result.norm or 1)) ** 2
        return self

    def transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        X = validate_data(self, X, reset=False, **_ACCEPTED)
        if isinstance(X, np.ndarray):
            return (X - self.mean_) @ self.components_.T
        return X @ self.components_.T - self.mean_ @ self.components_.T

    def inverse_transform(self, X: Any) -> np.ndarray:
        check_is_fitted(self)
        return check_array(X) @ self.components_ + self.mean_

    def _request(self, shape: tuple[int, int]) -> Request:
        wanted = self.n_components
        if isinstance(wanted, Integral) and 1 <= wanted <= min(shape):
            return Request(int(wanted), converge=True)
        if isinstance(wanted, Real) and 0 < wanted < 1:
            tol = max(float(np.sqrt(1 - wanted)), tightest_tolerance(DOUBLE))
            return Request(min(shape), tol, converge=True)
        raise ValueError(
            f"n_components must be a share between 0 and 1, or a whole number from 1 to "
            f"min(n_samples={shape[0]}, n_features={shape[1]}), not {wanted!r}"
        )

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        tags.transformer_tags.preserves_dtype = ["float64", "float32"]
        return tags
