"""The two predictors that average known ratings by the cosines of latent factors.

Both give NaN where they have no answer. Neither builds a similarity matrix.
"""

from collections.abc import Callable

import numpy as np
import scipy.sparse as sp

from adacf.native.kernels import native_csr

VANISHING = 1e-5  # a mean cosine, or a span of cosines, that is only float32's rounding


class Neighbours:
    """Predicts entries of `ratings` from the known entries of the same row."""

    def __init__(self, ratings: sp.csr_array, predictor: str) -> None:
        self.ratings, self.predictor = ratings, predictor
        self._native = native_csr(ratings, np.float32)

    def __reduce__(self) -> tuple[Callable, tuple]:
        return type(self), (self.ratings, self.predictor)

    def predict(
        self, unit: np.ndarray, rows: np.ndarray, cols: np.ndarray, threads: int = 1
    ) -> np.ndarray:
        """`unit` has a unit vector for each column. An index of -1 has no answer."""
        known = np.flatnonzero((rows >= 0) & (cols >= 0))
        known = known[np.argsort(rows[known], kind="stable")]  # the kernel reuses a row's sums
        kernel = getattr(self._native, f"predict_{self.predictor}")
        pairs = rows[known].astype(np.int32), cols[known].astype(np.int32)
        predictions = np.full(len(rows), np.nan)
        predictions[known] = kernel(unit, *pairs, VANISHING, threads)
        return predictions

    def printed_rows(self, unit: np.ndarray, rows: np.ndarray) -> np.ndarray:
        """Whole rows of Algorithm 4: its two sums, times every column's vector."""
        known = self.ratings[np.maximum(rows, 0)]
        rated = sp.csr_array((np.ones_like(known.data), known.indices, known.indptr), known.shape)
        weighted, weights = (known @ unit) @ unit.T, (rated @ unit) @ unit.T
        least = np.where(rows < 0, np.inf, VANISHING * np.diff(known.indptr))
        weights[np.abs(weights) <= least[:, None]] = np.nan
        return weighted / weights
