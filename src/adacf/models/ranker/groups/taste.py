"""Items are alike if people of the same taste like them, and not only if the same people saw them.

Who saw what mostly tells when a user was active, so the hits of one year would all be alike.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from adacf.arrays import padded
from adacf.models.fitted import Arrays
from adacf.models.packing import to_8_bits
from adacf.models.ranker import item_graph
from adacf.models.ranker.corpus import SIDE_PER_RANK, Corpus
from adacf.models.ranker.groups.base import SHRINKAGE, FeatureGroup
from adacf.models.top_n import unit_rows
from adacf.native.kernels import pair_dots

MOST_RANK = 96
SHARE = 0.4  # of a similarity


@dataclass(frozen=True)
class Taste(FeatureGroup):
    vectors: np.ndarray  # by item: the mean taste of its users, weighted by how much they liked it
    counts: np.ndarray

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.taste

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        """A user's taste is the direction of their residual ratings, in their leading SVD."""
        pairs = corpus.pairs
        residuals = item_graph.residuals(pairs, item_graph.item_biases(pairs, corpus.counts))
        damped = residuals * ((corpus.counts + SHRINKAGE) ** -0.25).astype(np.float32)[pairs.items]
        by_user = pairs.by_entry((pairs.lengths + 2.0) ** -0.25).astype(np.float32)
        rank = max(1, min(MOST_RANK, min(len(pairs), pairs.width) // SIDE_PER_RANK))
        axes = item_graph.singular_vectors(pairs.matrix(damped * by_user), rank, seed, threads)
        tastes = unit_rows(pairs.matrix(damped) @ axes)
        vectors = pairs.matrix(1 + residuals).T @ (tastes - tastes.mean(axis=0))
        return cls(to_8_bits(unit_rows(vectors)), corpus.counts)

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        vectors = padded(self.vectors, len(corpus.counts) - len(self.counts))
        return replace(self, vectors=vectors, counts=corpus.counts)

    def arrays(self) -> Arrays:
        return {"tastes": self.vectors}

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        if arrays["tastes"].shape[:-1] != corpus.counts.shape:
            raise ValueError("the tastes do not match the items")
        return cls(arrays["tastes"].astype(np.float32), corpus.counts)

    @cached_property
    def _has_taste(self) -> np.ndarray:
        return np.count_nonzero(self.vectors, axis=1) > 0

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        cosines = pair_dots(self.vectors, self.vectors[[item]], among, np.zeros_like(among))
        fewer = np.minimum(self.counts[among], self.counts[item])
        blend = (1 - SHARE) * scores + SHARE * cosines * fewer / (fewer + SHRINKAGE)
        return np.where(self._has_taste[among] & self._has_taste[item], blend, scores)

    def similarity_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        """The graph's cosine is half of the rest of a similarity."""
        return self.vectors[items] * (2 * SHARE / (1 - SHARE)) ** 0.5
