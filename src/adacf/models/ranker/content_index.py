"""The items' descriptions as unit vectors, and each item's nearest items by those."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.arrays import sparse_arrays, sparse_from, squared_up
from adacf.models.cached import WithCaches
from adacf.native.kernels import native_csr

NEIGHBOURS = 64
SKETCH = 128
# Comparing all items that share a term would cost the square of a common one's count. So a term
# lists only its strongest items: so many that an item meets ITEMS_MET others.
ITEMS_MET, MOST_PAIRS = 8000, 160_000_000


@dataclass(frozen=True)
class ContentIndex(WithCaches):
    rows: sp.csr_array  # by item: a unit vector over the terms
    nearest: sp.csr_array  # by item: its cosines with the nearest items that have interactions

    @classmethod
    def of(cls, rows: sp.csr_array, threads: int) -> Self:
        return cls(rows, _nearest(rows, np.ones(rows.shape[0], bool), 0, threads))

    def extended(self, more: sp.csr_array, is_known: np.ndarray, threads: int) -> Self:
        rows = sp.vstack([self.rows, more], format="csr")
        old = squared_up(self.nearest, rows.shape[0])[: self.rows.shape[0]]
        return type(self)(
            rows, sp.vstack([old, _nearest(rows, is_known, old.shape[0], threads)], format="csr")
        )

    def arrays(self) -> dict[str, np.ndarray]:
        return sparse_arrays("content", self.rows) | sparse_arrays("similar", self.nearest)

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self:
        return cls(sparse_from("content", arrays), sparse_from("similar", arrays))

    def cosines(self, items: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """For every item, the weighted sum of its cosines with these."""
        return self.rows @ (weights @ self.rows[items])

    @cached_property
    def sketches(self) -> np.ndarray:
        """Short dense rows with about the same cosines: each term adds to one random column."""
        rng, terms = np.random.default_rng(0), np.arange(self.rows.shape[1])
        signs, columns = (
            rng.choice(np.array([-1, 1], np.float32), len(terms)),
            rng.permutation(terms) % SKETCH,
        )
        return (self.rows @ sp.csr_array((signs, (terms, columns)), (len(terms), SKETCH))).toarray()

    @cached_property
    def cubes(self) -> sp.csr_array:
        """The cubed cosines of two items of which either is among the other's nearest."""
        return self.nearest.maximum(self.nearest.T).tocsr().power(3)

    @cached_property
    def native(self) -> tuple[Any, Any]:
        return native_csr(self.rows, np.float32), native_csr(self.cubes, np.float32)


def postings(rows: sp.csr_array, listed: np.ndarray, most: int) -> sp.csr_array:
    """Terms by items: for each term, the `most` listed items that have it most strongly."""
    by_term = sp.csr_array((rows * listed.astype(np.float32)[:, None]).T)
    by_term.eliminate_zeros()
    rng = np.random.default_rng(0)
    for term in np.flatnonzero(np.diff(by_term.indptr) > most):
        own = by_term.data[by_term.indptr[term] : by_term.indptr[term + 1]]
        own[np.argpartition(-own * rng.uniform(1, 1.001, len(own)), most)[most:]] = 0
    by_term.eliminate_zeros()
    return by_term


def _nearest(rows: sp.csr_array, is_known: np.ndarray, first: int, threads: int) -> sp.csr_array:
    """For the items from `first` on."""
    counts = np.bincount(rows[is_known].indices, minlength=rows.shape[1])
    most = int(counts.max(initial=0))
    budget = min(ITEMS_MET * int(is_known.sum()), MOST_PAIRS)
    while most > NEIGHBOURS and counts @ np.minimum(counts, most) > budget:
        most = int(0.8 * most)
    both = native_csr(rows, np.float32), native_csr(postings(rows, is_known, most), np.float32)
    items, cosines = core.content_neighbours(*both, first, NEIGHBOURS, threads)
    offsets = np.append(0, np.cumsum((filled := items >= 0).sum(axis=1)))
    offsets = offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64)
    nearest = sp.csr_array((cosines[filled], items[filled], offsets), (len(items), rows.shape[0]))
    nearest.sort_indices()
    return nearest
