"""A scikit-learn transformer on top of block Lanczos."""

from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from sklearn.utils import check_array
from sklearn.utils.extmath import row_norms
from sklearn.utils.validation import check_is_fitted

from adacf.lowrank.blocks import Blocks
from adacf.lowrank.estimators import (
    Transformer,
    precision_of,
    projected,
    share_request,
    signed,
    validated,
)
from adacf.lowrank.graded import RESOLVED, ResolutionWarning, fits_densely, is_drowned, jacobi_pca
from adacf.lowrank.inputs import checked_matrix
from adacf.lowrank.minka import likeliest_rank
from adacf.lowrank.result import SVDResult
from adacf.lowrank.solve import Request
from adacf.warn import warn


class AdaptivePCA(Transformer):
    """PCA of dense or sparse data, which is centred without being made dense.

    Parameters
    ----------
    n_components : int, float in (0, 1), "mle" or None
        The number of components, the share of the variance that they must explain, Minka's
        estimate, or all.
    whiten : bool
        Scale each transformed column to a variance of 1.
    threads : int, optional
        By default every core.
    random_state : int, RandomState or None
    progress : bool
        Show the fit's progress on standard error.
    copy, svd_solver, tol, iterated_power, n_oversamples, power_iteration_normalizer
        Those of scikit-learn's PCA. They have no effect: X is never changed, and the components
        are always converged.

    The fitted attributes and the signs of the components are those of scikit-learn's PCA.

    Examples
    --------
    >>> X = np.random.default_rng(0).normal(size=(200, 4)) * [10, 5, 0.1, 0.1]
    >>> AdaptivePCA(n_components=0.9).fit_transform(X).shape
    (200, 2)
    """

    def __init__(
        self,
        n_components: float | str | None = 0.9,
        *,
        whiten: bool = False,
        threads: int | None = None,
        random_state: Any = 0,
        progress: bool = False,
        copy: bool = True,
        svd_solver: str = "auto",
        tol: float = 0.0,
        iterated_power: int | str = "auto",
        n_oversamples: int = 10,
        power_iteration_normalizer: str = "auto",
    ) -> None:
        self.n_components = n_components
        self.whiten = whiten
        self.threads = threads
        self.random_state = random_state
        self.progress = progress
        self.copy = copy
        self.svd_solver = svd_solver
        self.tol = tol
        self.iterated_power = iterated_power
        self.n_oversamples = n_oversamples
        self.power_iteration_normalizer = power_iteration_normalizer

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(vars(AdaptivePCA()) | state)  # an older pickle lacks some parameters

    def fit(self, X: Any, y: Any = None) -> Self:
        """X is an array, a frame or a sparse matrix, with a sample in each row; or is on disk or on
        Dask, as for `svd`. y is ignored."""
        X = validated(self, X, reset=True, least_samples=2)
        result = self._decomposed(checked_matrix(X), self._request(X.shape), center=True)
        assert result.mean is not None
        s, Vt, left_over = _resolved(X, result)
        if self.n_components == "mle":
            rank = likeliest_rank(s**2 / (X.shape[0] - 1), X.shape[0])
            s, Vt, left_over = s[:rank], Vt[:rank], float(np.linalg.norm(s[rank:]))
        dtype = precision_of(X)
        self.components_, self.mean_ = signed(Vt).astype(dtype), result.mean.astype(dtype)
        self.n_components_ = self._n_features_out = len(s)
        self.n_samples_ = X.shape[0]
        self.singular_values_ = s
        self.explained_variance_ = s**2 / (X.shape[0] - 1)
        self.explained_variance_ratio_ = (s / (result.norm or 1)) ** 2
        unused = min(X.shape) - len(s)
        self.noise_variance_ = left_over**2 / (X.shape[0] - 1) / unused if unused else 0.0
        return self

    def transform(self, X: Any) -> np.ndarray:
        """The samples' coordinates along the components."""
        scores = self._projected(self._checked(X))
        return scores / self._spreads().astype(scores.dtype) if self.whiten else scores

    def inverse_transform(self, X: Any) -> np.ndarray:
        """The samples that have these coordinates, as a dense array."""
        check_is_fitted(self)
        scores = check_array(X)
        scores = scores * self._spreads().astype(self.mean_.dtype) if self.whiten else scores
        return scores @ self.components_ + self.mean_

    def score_samples(self, X: Any) -> np.ndarray:
        """Each sample's log-likelihood under probabilistic PCA (Tipping and Bishop 1999)."""
        X = self._checked(X)
        X = (X.loaded() if isinstance(X, Blocks) else X).astype(float, copy=False)
        squares, noise, size = self._projected(X) ** 2, self.noise_variance_, X.shape[1]
        variances, others = self._beyond_noise() + noise, size - self.n_components_
        if variances.min() <= 0 or (others and noise <= 0):
            return np.full(X.shape[0], -np.inf)
        surprise = squares @ (1 / variances) + np.log(variances).sum()
        if others:
            surprise += self._squared_distances(X, squares) / noise + others * np.log(noise)
        return -(surprise + size * np.log(2 * np.pi)) / 2

    def score(self, X: Any, y: Any = None) -> float:
        """The mean of `score_samples`. y is ignored."""
        return float(self.score_samples(X).mean())

    def get_covariance(self) -> np.ndarray:
        """That of the features under probabilistic PCA."""
        check_is_fitted(self)
        axes, identity = self.components_, np.eye(self.components_.shape[1])
        covariance = axes.T * self._beyond_noise() @ axes + self.noise_variance_ * identity
        return covariance.astype(axes.dtype)

    def get_precision(self) -> np.ndarray:
        """The inverse of `get_covariance`."""
        return np.linalg.inv(self.get_covariance())

    def _beyond_noise(self) -> np.ndarray:
        variances = np.maximum(self.explained_variance_ - self.noise_variance_, 0)
        # scikit-learn's covariance has this factor when it whitens, and so must a drop-in's.
        return variances * self.explained_variance_ if self.whiten else variances

    def _checked(self, X: Any) -> Any:
        check_is_fitted(self)
        return validated(self, X, reset=False)

    def _projected(self, X: Any) -> np.ndarray:
        return projected(X, self.components_, self.mean_, self.threads, self.progress)

    def _squared_distances(self, X: Any, squares: np.ndarray) -> np.ndarray:
        """From the components' span, given the squared coordinates within it."""
        if isinstance(X, np.ndarray):
            return row_norms(X - self.mean_ - self._projected(X) @ self.components_, squared=True)
        mean = self.mean_.astype(float)
        return row_norms(X.tocsr(), squared=True) - 2 * X @ mean + mean @ mean - squares.sum(axis=1)

    def _spreads(self) -> np.ndarray:
        return np.maximum(np.sqrt(self.explained_variance_), np.finfo(self.mean_.dtype).eps)

    def _request(self, shape: tuple[int, int]) -> Request:
        if self.n_components == "mle" and shape[0] < shape[1]:
            raise ValueError("n_components='mle' needs at least as many samples as features")
        wanted = min(shape) if self.n_components in (None, "mle") else self.n_components
        if isinstance(wanted, Integral) and 1 <= wanted <= min(shape):
            return Request(int(wanted), converge=True)
        if isinstance(wanted, Real) and 0 < wanted < 1:
            return share_request(float(wanted), shape)
        raise ValueError(
            f"n_components must be None, 'mle', a share between 0 and 1, or a whole number "
            f"from 1 to min(n_samples={shape[0]}, n_features={shape[1]}), not {wanted!r}"
        )


def _resolved(X: Any, result: SVDResult) -> tuple[np.ndarray, np.ndarray, float]:
    """The singular values, the components, and the norm of what they leave."""
    rank, left_over = result.rank, result.error * result.norm
    least = min(result.s[-1], left_over if rank < min(X.shape) else np.inf)
    if isinstance(X, Blocks) and least < RESOLVED * result.s[0] and fits_densely(X.shape):
        X = X.loaded()
    if fits_densely(X.shape) and is_drowned(X, result, least):
        assert result.mean is not None
        s, Vt = jacobi_pca(X, result.mean)
        return s[:rank], Vt[:rank], float(np.linalg.norm(s[rank:]))
    if is_drowned(X, result, result.s[-1]):
        resolved = np.count_nonzero(result.s >= RESOLVED * result.s[0])
        warn(
            f"only the first {resolved} of {rank} components were resolved: the others' variances "
            f"are under {RESOLVED**2:g} of the largest, and may be far off; rescale the columns",
            ResolutionWarning,
        )
    return result.s, result.Vt, left_over
