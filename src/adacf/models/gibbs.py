"""The Gibbs sampler behind BayesianCF. docs/bayesian-cf.md gives the model and its formulas.

A user's vector is (bias, 1, factors) and an item's is (1, bias, factors), so that a rating's
expectation is their dot product.
"""

import numpy as np
import scipy.sparse as sp
from scipy.special import ndtri

import adacf._core as core
from adacf.lowrank.kernels import native_csr

WIDTH = core.GIBBS_WIDTH
QUANTILES = ndtri((np.arange(4096) + 0.5) / 4096).astype(np.float32)

# Degrees of freedom of each row's own noise level and prior width: the lower, the more rows differ.
NOISE_FREEDOM = 20
TIGHTNESS_FREEDOM = 10
ROW_SCALES_EVERY = 4  # sweeps; they change slowly, and their update is not threaded

# Over-relaxation (Adler 1981) leaves the posterior as it is and shortens the random walk.
FACTOR_OVERSHOOT = 0.5
COEFFICIENT_OVERSHOOT = 0.8


class Side:
    """The users or the items: their vectors, and the prior that these share."""

    def __init__(self, features: np.ndarray, constant: int, rng: np.random.Generator) -> None:
        rows, self.features, self.constant, self.rng = len(features), features, constant, rng
        self.vectors = 0.1 * rng.standard_normal((rows, WIDTH), np.float32)
        self.vectors[:, :2] = np.eye(2)[constant]
        self.mean_sums = np.zeros_like(self.vectors)
        self.weights = np.ones(rows, np.float32)
        self.coefficients = np.zeros((features.shape[1], WIDTH))
        self.coefficient_precisions = np.full(WIDTH, 100.0)
        self.precisions = np.where(np.arange(WIDTH) < 2, 5.0, 20.0)
        self._set_tightness(np.ones(rows))

    def observe(self, ratings: sp.csr_array) -> None:
        self.ratings, self.counts = native_csr(ratings, np.float32), np.diff(ratings.indptr)

    def draw(
        self, partner: "Side", noise_precision: float, row_scales: bool, threads: int
    ) -> float:
        """Redraw this side. Returns the weighted sum of squared residuals."""
        errors, deviations, moments = core.gibbs_rows(
            self.ratings,
            self.vectors,
            self.mean_sums,
            partner.vectors,
            self.weights * np.float32(noise_precision),
            partner.weights,
            self.features,
            self.coefficients.astype(np.float32),
            self.precisions.astype(np.float32),
            self.tightness,
            self.constant,
            QUANTILES,
            int(self.rng.integers(2**63)),
            FACTOR_OVERSHOOT,
            threads,
        )
        if row_scales:
            self._draw_row_scales(noise_precision * errors, deviations)
        else:  # the moments hold for the tightness they were summed with
            self._draw_prior(moments[:-1], moments[-1])
        return float((self.weights * errors).sum(dtype=np.float64))

    def _draw_prior(self, cross: np.ndarray, squares: np.ndarray) -> None:
        """`cross` and `squares` are moments of the vectors' deviations from their prior means."""
        # In the eigenbasis of the features' Gram matrix, the coefficients are independent.
        old, cross, gains = self._axes.T @ self.coefficients, self._axes.T @ cross, self._gains
        precision = gains * self.precisions + self.coefficient_precisions
        mean = (cross + gains * old) * self.precisions / precision
        fresh = np.sqrt((1 - COEFFICIENT_OVERSHOOT**2) / precision)
        change = (1 + COEFFICIENT_OVERSHOOT) * (mean - old) + self.rng.normal(0, fresh)
        self.coefficients = self._axes @ (old + change)
        squares = np.maximum(squares + (change * (gains * change - 2 * cross)).sum(axis=0), 0)
        self.precisions = _gamma(self.rng, 2 + len(self.vectors), 0.2 + squares)
        sizes = np.square(self.coefficients).sum(axis=0)
        self.coefficient_precisions = _gamma(self.rng, 2 + len(self.coefficients), 0.02 + sizes)

    def _draw_row_scales(self, errors: np.ndarray, deviations: np.ndarray) -> None:
        weights = _gamma(self.rng, NOISE_FREEDOM + self.counts, NOISE_FREEDOM + errors)
        self.weights = weights.astype(np.float32)
        freedom = TIGHTNESS_FREEDOM + WIDTH - 1
        self._set_tightness(_gamma(self.rng, freedom, TIGHTNESS_FREEDOM + deviations))

    def _set_tightness(self, tightness: np.ndarray) -> None:
        self.tightness = tightness.astype(np.float32)
        scaled = self.features * np.sqrt(self.tightness)[:, None]
        gains, self._axes = np.linalg.eigh((scaled.T @ scaled).astype(np.float64))
        self._gains = np.maximum(gains, 0)[:, None]


def _gamma(rng: np.random.Generator, freedom: np.ndarray | int, squares: np.ndarray) -> np.ndarray:
    """A precision, given a sum of squares and its degrees of freedom, the prior's included."""
    return rng.gamma(freedom / 2, 2 / squares)


class Chain:
    def __init__(
        self, features: tuple[np.ndarray, np.ndarray], rng: np.random.Generator, threads: int
    ) -> None:
        self.users, self.items = Side(features[0], 1, rng), Side(features[1], 0, rng)
        self.rng, self.threads = rng, threads
        self.noise_precision, self.sweeps = 1.5, 0

    def observe(self, ratings: sp.csr_array) -> None:
        self.users.observe(ratings)
        self.items.observe(ratings.T.tocsr())
        self.count = ratings.nnz

    def run(self, sweeps: int) -> tuple[np.ndarray, np.ndarray]:
        """The users' and the items' conditional means, averaged over the next sweeps."""
        self.users.mean_sums[:] = self.items.mean_sums[:] = 0
        for _ in range(sweeps):
            self.sweeps += 1
            row_scales = self.sweeps % ROW_SCALES_EVERY == 0
            for side, partner in (self.users, self.items), (self.items, self.users):
                squares = side.draw(partner, self.noise_precision, row_scales, self.threads)
                self.noise_precision = self.rng.gamma(1 + self.count / 2, 1 / (1 + squares / 2))
        if not np.isfinite(self.noise_precision):
            raise FloatingPointError("the sampler's factors are no longer finite")
        return self.users.mean_sums / sweeps, self.items.mean_sums / sweeps
