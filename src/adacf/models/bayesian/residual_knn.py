"""Residual item-kNN: the factors' errors on a user's ratings correct those of similar items."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.bayesian.factorization import Factorization
from adacf.models.top_n import unit_rows
from adacf.models.training import TrainingData
from adacf.native.kernels import item_neighbours, native_csr, pair_dots

# These were chosen once: see docs/results.md.
NEIGHBOURS, DAMPING = 200, 2
SHARPNESS = 4  # the power of the factors' cosine
SHRINKAGE = 0.1  # added to the sum of the weights
LEAST_WEIGHT = 1e-3  # a smaller one changes nothing, and would only fill the model's file
# Pairs cost the square of a history's length. Long ones are sampled, to keep within these.
FREE_PAIRS, PAIRS_PER_RATING = 5e7, 15
GAIN, GAIN_SPREAD = 0.7, 0.4  # its prior, which the validation ratings then move


def item_cosines(data: TrainingData, seed: int, threads: int) -> sp.csr_array:
    """For each item, the cosines of its users with those of its nearest items."""
    counts, budget = data.user_counts, max(FREE_PAIRS, PAIRS_PER_RATING * data.raw.nnz)
    longest = float(counts.max())
    while np.square(np.minimum(counts, longest)).sum() > budget:
        longest *= 0.9
    draws = np.random.default_rng(seed).random(data.raw.nnz, np.float32)
    kept = np.flatnonzero(draws * np.repeat(counts.astype(np.float32), counts) <= longest)
    offsets = np.searchsorted(kept, data.raw.indptr).astype(data.raw.indptr.dtype)
    weights = np.repeat((counts + DAMPING).astype(np.float32) ** -0.5, np.diff(offsets))
    by_user = sp.csr_array((weights, data.raw.indices[kept], offsets), data.shape)
    keys = (by_user.sum(axis=0) + DAMPING * weights.mean()).astype(np.float32) ** -0.5
    cosines = item_neighbours(by_user, keys, NEIGHBOURS, threads)[0]
    cosines.data *= keys[_rows_of(cosines)] * keys[cosines.indices]
    return cosines


def knn_weights(cosines: sp.csr_array, model: Factorization, threads: int) -> sp.csr_array:
    """Two items are neighbours if they have the same users, and those rate them alike."""
    unit, weights = unit_rows(model.item_factors), cosines.copy()
    alike = pair_dots(unit, unit, _rows_of(weights), weights.indices, threads)
    weights.data *= np.maximum(alike, 0) ** SHARPNESS
    weights.data[weights.data < LEAST_WEIGHT] = 0
    weights.eliminate_zeros()
    return weights


def _rows_of(matrix: sp.csr_array) -> np.ndarray:
    return np.repeat(np.arange(matrix.shape[0], dtype=np.int32), np.diff(matrix.indptr))


def fitted_gain(corrections: np.ndarray, errors: np.ndarray, noise_variance: float) -> float:
    prior = noise_variance / GAIN_SPREAD**2
    return max(
        0.0, float((corrections @ errors + prior * GAIN) / (corrections @ corrections + prior))
    )


class ResidualKnn:
    """The weighted mean of a user's residuals on an item's neighbours, shrunk towards 0."""

    def __init__(self, weights: sp.csr_array, model: Factorization, data: TrainingData) -> None:
        self.weights, self._model, self._data = weights, model, data  # a row for each target

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_native"}

    @cached_property
    def _residuals(self) -> sp.csr_array:
        known = self._data.standard
        return self._data.like(known.data - self._model.predict(_rows_of(known), known.indices))

    @cached_property
    def _native(self) -> tuple[Any, Any]:
        return native_csr(self._residuals, np.float32), native_csr(self.weights, np.float32)

    @cached_property
    def _by_source(self) -> sp.csr_array:
        return self.weights.T.tocsr()

    def of_pairs(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        corrections, known = np.zeros(len(users)), np.flatnonzero((users >= 0) & (items >= 0))
        known = known[np.argsort(users[known], kind="stable")]
        pairs = users[known].astype(np.int32), items[known].astype(np.int32)
        sums, totals = core.shared_sums(*self._native, *pairs).T
        corrections[known] = sums / (totals + SHRINKAGE)
        return corrections

    def of_user(self, user: int) -> np.ndarray:
        """For every item."""
        row = slice(*self._residuals.indptr[user : user + 2]) if user >= 0 else slice(0)
        return self.of_history(self._residuals.indices[row], self._residuals.data[row])

    def of_history(self, rated: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """For every item."""
        sums, totals = np.stack([residuals, np.ones_like(residuals)]) @ self._by_source[rated]
        return sums / (totals + SHRINKAGE)

    def shares(self, rated: np.ndarray, item: int) -> np.ndarray:
        """The weight of each rated item in this one's correction."""
        return self.weights[[item]].toarray()[0, rated].astype(float)
