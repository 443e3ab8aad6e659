"""The Gibbs sampler behind BayesianCF. docs/models.md gives the model and its formulas.

A user's vector is (bias, 1, factors) and an item's is (1, bias, factors), so that a rating's
expectation is their dot product.

The likelihood is normal, since an ordinal one gained under 0.4% on any set at twice the cost. Each
row's random numbers come from a counter, so threads do not change the result.
"""

from collections.abc import Callable
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.models.bayesian.factorization import Window
from adacf.models.bayesian.features import BAND_ENDS, groups
from adacf.native.kernels import native_csr
from adacf.native.slabs import Slabs

WIDTH = core.GIBBS_WIDTH
QUANTILES = np.array([NormalDist().inv_cdf((n + 0.5) / 4096) for n in range(4096)], np.float32)

# Degrees of freedom of each row's own noise level and prior width: the lower, the more rows differ.
NOISE_FREEDOM = 20
LOCAL_FREEDOM = 10
ROW_SCALES_EVERY = 4  # sweeps; they change slowly

# Over-relaxation (Adler 1981) leaves the posterior as it is and shortens the random walk.
FACTOR_OVERSHOOT = 0.5
COEFFICIENT_OVERSHOOT = 0.8


class Rows(NamedTuple):
    native: Any
    counts: np.ndarray


Observed = list[Rows]  # the ratings by user, and by item


def observe(ratings: sp.csr_array) -> Observed:
    return [
        Rows(native_csr(m, np.float32), np.diff(m.indptr)) for m in (ratings, ratings.T.tocsr())
    ]


class Side:
    """The users or the items: their vectors, and the prior that these share."""

    def __init__(
        self,
        features: np.ndarray,
        constant: int,
        rng: np.random.Generator,
        described: np.ndarray | None = None,
    ) -> None:
        own = groups(features)
        if described is not None:
            bands = (
                own.max()
                + 1
                + np.searchsorted(BAND_ENDS, np.arange(described.shape[1]), side="right")
            )
            features, own = (
                np.hstack([features, described], dtype=np.float32),
                np.append(own, bands),
            )
        rows, self.features, self.constant, self.rng = len(features), features, constant, rng
        self.vectors = 0.1 * rng.standard_normal((rows, WIDTH), np.float32)
        self.vectors[:, :2] = np.eye(2)[constant]
        self.mean_sums = np.zeros_like(self.vectors)
        self.weights = np.ones(rows, np.float32)
        self.coefficients = np.zeros((features.shape[1], WIDTH))
        self._members = np.eye(own.max() + 1)[own]  # feature by group
        self.coefficient_precisions = np.full(self.coefficients.shape, 100.0)
        self.precisions = np.where(np.arange(WIDTH) < 2, 5.0, 20.0)
        self._set_local_precision(np.ones(rows))
        self.wait_for_prior: Callable[[], None] = lambda: None

    def draw(
        self, rows: Rows, partner: "Side", noise_precision: float, row_scales: bool, slabs: Slabs
    ) -> float:
        """Redraw this side. Returns the weighted sum of squared residuals."""
        self.wait_for_prior()
        errors, deviations, moments = core.gibbs_rows(
            rows.native,
            self.vectors,
            self.mean_sums,
            partner.vectors,
            self.weights * np.float32(noise_precision),
            partner.weights,
            self.features,
            self.coefficients.astype(np.float32),
            self.precisions.astype(np.float32),
            self.local_precision,
            self.constant,
            QUANTILES,
            int(self.rng.integers(2**63)),
            FACTOR_OVERSHOOT,
            slabs.threads,
        )
        # The partner needs only the weights, so the prior is redrawn while the partner is.
        if row_scales:
            weights = _gamma(
                self.rng, NOISE_FREEDOM + rows.counts, NOISE_FREEDOM + noise_precision * errors
            )
            self.weights = weights.astype(np.float32)
            self.wait_for_prior = slabs.aside(lambda: self._draw_local_precision(deviations))
        else:  # not both at once: the moments hold for the local precisions of their sum
            self.wait_for_prior = slabs.aside(lambda: self._draw_prior(moments[:-1], moments[-1]))
        return float((self.weights * errors).sum(dtype=np.float64))

    def _draw_prior(self, cross: np.ndarray, squares: np.ndarray) -> None:
        """`cross` and `squares` are moments of the vectors' deviations from their prior means."""
        old, gram, overshoot = self.coefficients, self._gram, COEFFICIENT_OVERSHOOT
        # Each coordinate has a regression of its own on the features.
        systems, diagonal = self.precisions[:, None, None] * gram, np.arange(len(old))
        systems[:, diagonal, diagonal] += self.coefficient_precisions.T
        noise = np.linalg.cholesky(systems) @ self.rng.standard_normal((*old.T.shape, 1))
        right_sides = ((cross + gram @ old) * self.precisions).T[..., None]
        moved = np.linalg.solve(
            systems, (1 + overshoot) * right_sides + (1 - overshoot**2) ** 0.5 * noise
        )
        self.coefficients = moved[..., 0].T - overshoot * old
        change = self.coefficients - old
        squares = np.maximum(squares + (change * (gram @ change - 2 * cross)).sum(axis=0), 0)
        self.precisions = _gamma(self.rng, 2 + len(self.vectors), 0.2 + squares)
        members, sizes = self._members, self._members.T @ self.coefficients**2
        freedom = 2 + members.sum(axis=0)[:, None]
        self.coefficient_precisions = members @ _gamma(self.rng, freedom, 0.02 + sizes)

    def _draw_local_precision(self, deviations: np.ndarray) -> None:
        freedom = LOCAL_FREEDOM + WIDTH - 1
        self._set_local_precision(_gamma(self.rng, freedom, LOCAL_FREEDOM + deviations))

    def _set_local_precision(self, local_precision: np.ndarray) -> None:
        self.local_precision = local_precision.astype(np.float32)
        scaled = self.features * np.sqrt(self.local_precision)[:, None]
        gram = (scaled.T @ scaled).astype(np.float64)
        # Where features repeat each other, rounding alone could make it indefinite.
        self._gram = gram + 1e-6 * np.diag(gram.diagonal())


def _gamma(rng: np.random.Generator, freedom: np.ndarray | int, squares: np.ndarray) -> np.ndarray:
    """A precision, given a sum of squares and its degrees of freedom, the prior's included."""
    return rng.gamma(freedom / 2, 2 / squares)


class Chain:
    def __init__(
        self,
        features: tuple[np.ndarray, np.ndarray],
        rng: np.random.Generator,
        described: np.ndarray | None = None,
    ) -> None:
        # A generator each, so that the order in which threads draw changes nothing.
        user_rng, item_rng, self.rng = rng.spawn(3)
        self.users, self.items = (
            Side(features[0], 1, user_rng),
            Side(features[1], 0, item_rng, described),
        )
        self.noise_precision, self.sweeps = 1.5, 0

    def run(self, ratings: Observed, sweeps: int, slabs: Slabs) -> Window:
        """The means over the next sweeps."""
        self.users.mean_sums[:] = self.items.mean_sums[:] = 0
        count, sides = ratings[0].counts.sum(), (self.users, self.items)
        coefficients, variances = np.zeros_like(self.users.coefficients), np.zeros(WIDTH)
        for _ in range(sweeps):
            self.sweeps += 1
            row_scales = self.sweeps % ROW_SCALES_EVERY == 0
            for side, partner, rows in zip(sides, sides[::-1], ratings, strict=True):
                squares = side.draw(rows, partner, self.noise_precision, row_scales, slabs)
                self.noise_precision = self.rng.gamma(1 + count / 2, 1 / (1 + squares / 2))
            self.users.wait_for_prior()
            coefficients += self.users.coefficients
            variances += 1 / self.users.precisions
        if not np.isfinite(self.noise_precision):
            raise FloatingPointError("the sampler's factors are no longer finite")
        pairs = list(zip(sides, ratings, strict=True))
        users, items = (_with_unknown(side.mean_sums / sweeps, rows.counts) for side, rows in pairs)
        user_noise, item_noise = (
            _with_unknown(1 / side.weights, rows.counts) for side, rows in pairs
        )
        return Window(
            users, items, user_noise, item_noise, coefficients / sweeps, variances / sweeps
        )


def _with_unknown(values: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Add a row for an unknown id: the mean of the least rated tenth, whom new ids resemble."""
    rare = (counts > 0) & (counts <= np.quantile(counts[counts > 0], 0.1))
    return np.concatenate([values, values[rare].mean(axis=0, keepdims=True)])
