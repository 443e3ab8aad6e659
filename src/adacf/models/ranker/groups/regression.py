"""What the ratings' values say: EASE (Steck 2019) on their squares, as item factors.

With G = X.T X, a history h gives an unseen item j the score (h S)_j / (1 - S_jj), where
S = G (G + ridge I)^-1 = W W.T. With few users W is exact, and otherwise it has G's leading vectors.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
import scipy.linalg as la
import scipy.sparse as sp

from adacf.arrays import padded
from adacf.lowrank.api import decompose
from adacf.lowrank.operators import SparseOperator
from adacf.lowrank.solve import Request
from adacf.models.fitted import Arrays
from adacf.models.packing import to_8_bits
from adacf.models.ranker import item_graph
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups.base import FeatureGroup, Tables
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.queries import Queries

POWER = 2
UNRATED = 1.2  # the weight of an item without a rating: that of a usual positive
# The exact factors cost the cube of the users, and have a number for each user and item.
MOST_EXACT_USERS, MOST_EXACT_CELLS = 1024, 1 << 24
RANK = 64
MOST_GAIN = 10  # rounding must not bring an item's share of its own score to 1


@dataclass(frozen=True)
class Regression(FeatureGroup):
    factors: np.ndarray  # W
    scale: np.ndarray  # the rating that weighs 0, and how far above it one weighs 1
    counts: np.ndarray

    kernels: ClassVar = {"regression": ()}

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.regression

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        values = _ratings(corpus.pairs)
        origin = values.min(initial=0)
        spread = (values - origin).max(initial=0) or 1.0
        moment = np.mean(((values - origin) / spread) ** (2 * POWER)) if len(values) else 0
        scale = np.array([origin, spread * (moment or 1.0) ** (0.5 / POWER)])
        X = corpus.pairs.matrix(_weights(corpus.pairs, scale))
        return cls(
            to_8_bits(_factors(X, max(X.nnz, 1) ** 0.5, seed, threads)), scale, corpus.counts
        )

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        added = len(corpus.counts) - len(self.counts)
        items = np.flatnonzero(corpus.counts != padded(self.counts, added))
        if len(items) == 0 and added == 0:
            return self
        factors = padded(self.factors, added)
        if len(items):
            X = corpus.pairs.matrix(_weights(corpus.pairs, self.scale))
            factors[items] = to_8_bits(item_graph.folded_in(X, factors, items, threads))
        return replace(self, factors=factors, counts=corpus.counts)

    def arrays(self) -> Arrays:
        return {"regression_factors": self.factors, "regression_scale": self.scale}

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        return cls(arrays["regression_factors"], arrays["regression_scale"], corpus.counts)

    @cached_property
    def tables(self) -> Tables:
        own_shares = np.einsum("ij,ij->i", self.factors, self.factors)
        gains = 1 / np.maximum(1 - own_shares, 1 / MOST_GAIN)
        return {"regression_factors": self.factors, "regression_gains": gains}

    def query_tables(self, queries: Queries) -> Tables:
        return {"regression_weights": _weights(queries.pairs, self.scale)}


def _ratings(pairs: Histories) -> np.ndarray:
    assert pairs.values is not None
    return pairs.values


def _weights(pairs: Histories, scale: np.ndarray) -> np.ndarray:
    origin, unit = scale
    weights = (np.maximum(_ratings(pairs) - origin, 0) / unit) ** POWER
    weights[np.isnan(weights)] = UNRATED
    return weights.astype(np.float32)


def _factors(X: sp.csr_array, ridge: float, seed: int | None, threads: int) -> np.ndarray:
    users, items = X.shape
    if RANK < users <= min(items, MOST_EXACT_USERS) and users * items <= MOST_EXACT_CELLS:
        by_user = SparseOperator(X, np.float32, threads)
        gram = by_user.gram_matrix(transposed=True) + np.float32(ridge) * np.eye(users, dtype="f4")
        inverse = la.lapack.strtri(la.cholesky(gram, check_finite=False))[0]
        return np.ascontiguousarray(by_user.transposed_product(np.ascontiguousarray(inverse)))
    request = Request(min(RANK, users, items), rough=True)
    found = decompose(X, request, dtype=np.float32, threads=threads, seed=seed)
    return np.ascontiguousarray(found.Vt.T * (found.s / np.sqrt(found.s**2 + ridge)), np.float32)
