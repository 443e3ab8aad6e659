"""What RankingCF keeps of the items' descriptions."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np
import scipy.sparse as sp

import adacf._core as core
from adacf.arrays import sparse_arrays, sparse_from, squared_up
from adacf.models.ranker._cached import WithCaches
from adacf.models.ranker.term_model import TermModel
from adacf.native.kernels import native_csr

NEIGHBOURS = 64
# Comparing all items that share a term would cost the square of a common one's count. So a term
# lists only its strongest items: so many that an item meets ITEMS_MET others.
ITEMS_MET, MOST_PAIRS, NEW_POSTINGS = 8000, 160_000_000, 500
NEW_CANDIDATES = 112
TERM_DAMPING = 5  # added to a term's sum of squares over the known items

CONTENT_FEATURES = (
    "is_new",
    "is_described",
    "appeal",
    "log_density",
    "log_typicality",
    "top_cosine",
    "log_terms",
    "near_log_count",
)
_NO_ROWS, _NO_VALUES = np.empty((0, 0), np.float32), np.empty(0, np.float32)
_NO_AFFINITIES = np.empty(0, np.int32), _NO_ROWS
WITHOUT_CONTENT = None, None, None, _NO_ROWS, _NO_VALUES, _NO_VALUES, _NO_ROWS, *_NO_AFFINITIES, 0


@dataclass(frozen=True)
class Catalogue(WithCaches):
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
    def cubes(self) -> sp.csr_array:
        """The cubed cosines of two items of which either is among the other's nearest."""
        return self.nearest.maximum(self.nearest.T).tocsr().power(3)

    @cached_property
    def native(self) -> tuple[Any, Any]:
        return native_csr(self.rows, np.float32), native_csr(self.cubes, np.float32)


@dataclass(frozen=True)
class Content(WithCaches):
    """A catalogue, given which of its items have interactions."""

    catalogue: Catalogue
    counts: np.ndarray
    learned: TermModel

    @cached_property
    def _known(self) -> np.ndarray:
        return (self.counts > 0).astype(np.float32)

    @cached_property
    def _term_scales(self) -> np.ndarray:
        return 1 / (self._known @ self.catalogue.rows.power(2) + TERM_DAMPING)

    def predicted(self, values: np.ndarray) -> np.ndarray:
        """Each new item's row of a table by item: the mean of its nearest known items' rows, and
        that of its terms' rows, each of which is the mean over the term's known items."""
        rows, is_new = self.catalogue.rows, self.counts == 0
        near = (self.catalogue.nearest[is_new].power(2) * self._known).tocsr()
        terms = (rows[is_new] * self._term_scales).tocsr()
        totals = near.sum(axis=1) + 1, terms @ (self._known @ rows) + 1
        sums = near @ values, terms @ (rows.T @ values)
        return (sums[0] / totals[0][:, None] + sums[1] / totals[1][:, None]) / 2

    @cached_property
    def native(self) -> tuple[Any, ...]:
        rows, cubes, known, is_new = (
            self.catalogue.rows,
            self.catalogue.cubes,
            self._known,
            self.counts == 0,
        )
        centre = known @ rows / max(1, int(known.sum()))
        appeal = (rows @ self.learned.appeal - centre @ self.learned.appeal) * is_new
        sums = np.column_stack([cubes @ known + 1e-3, cubes.power(2) @ known + 1e-6])
        features = {
            "is_new": is_new,
            "is_described": np.diff(rows.indptr) > 0,
            "appeal": appeal,
            "log_density": np.log(sums[:, 0]),
            "log_typicality": np.log(rows @ centre + 1e-3),
            "top_cosine": (self.catalogue.nearest * known).tocsr().max(axis=1).toarray().ravel(),
            "log_terms": np.log1p(np.diff(rows.indptr)),
            "near_log_count": cubes @ np.log1p(self.counts) / sums[:, 0],
        }
        table = np.column_stack([features[name] for name in CONTENT_FEATURES]).astype(np.float32)
        gains = (is_new * np.exp(appeal.clip(-5, 5) / 2)).astype(np.float32)
        postings = native_csr(_postings(rows, is_new, NEW_POSTINGS), np.float32)
        scales = self._term_scales, 1 / sums
        places = np.full(rows.shape[1], -1, np.int32)
        places[self.learned.common_terms] = np.arange(len(self.learned.common_terms))
        return (
            *self.catalogue.native,
            postings,
            table,
            gains,
            *scales,
            places,
            self.learned.affinities,
            min(NEW_CANDIDATES, len(is_new)),
        )


def _postings(rows: sp.csr_array, listed: np.ndarray, most: int) -> sp.csr_array:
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
    both = native_csr(rows, np.float32), native_csr(_postings(rows, is_known, most), np.float32)
    items, cosines = core.content_neighbours(*both, first, NEIGHBOURS, threads)
    offsets = np.append(0, np.cumsum((filled := items >= 0).sum(axis=1)))
    offsets = offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64)
    nearest = sp.csr_array((cosines[filled], items[filled], offsets), (len(items), rows.shape[0]))
    nearest.sort_indices()
    return nearest


def as_new(items: int, share: float, rng: np.random.Generator) -> np.ndarray:
    """Which items lose all their rows in a fold, so that the re-ranker learns to place new ones."""
    return rng.random(items) < share
