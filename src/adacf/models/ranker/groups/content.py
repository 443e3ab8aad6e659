"""What the items' descriptions say, which is all that is known of a new item.

A candidate is compared with the history, and with the user's best item-kNN candidates, through
which a new item borrows what is known of similar ones. A new item also gets its predicted
popularity, and the mean spectral vector of its neighbours and its terms.

Most of a shop's unsold items are old, and not new. So with times, their scores are multiplied by
the share that is likely to be new: the items that had their first row in the latest tenth of the
rows, over the unsold ones. Items that come through `add_items` are new in full.
"""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from adacf.models.fitted import Arrays
from adacf.models.ranker.content_index import ContentIndex, postings
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups.base import SHRINKAGE, FeatureGroup, Tables, as_shares
from adacf.models.ranker.queries import Queries
from adacf.models.ranker.term_model import TermModel
from adacf.native.kernels import native_csr

NEW_POSTINGS, NEW_CANDIDATES = 500, 112  # new items: that a term lists, and among the candidates
TERM_DAMPING = 5  # added to a term's sum of squares over the known items
# Interactions seldom give a cosine of over a quarter, where descriptions often do.
CONTENT_SCALE = 0.25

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


@dataclass(frozen=True)
class NewItems(FeatureGroup):
    """Descriptions that say nothing of what users choose. They answer for new items alone."""

    index: ContentIndex
    counts: np.ndarray  # 0 for a new item

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.content is not None and not corpus.signals.content

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        return cls(_index_of(corpus), corpus.counts)

    def tail_scores(self, scores: np.ndarray, queries: Queries, among: np.ndarray) -> np.ndarray:
        cosines = self.index.cosines(queries.pairs.items, queries.entry_weights())
        of_new = self._new_item_scores(cosines[among] / (cosines.max() or 1))
        return np.where(self.counts[among] == 0, of_new, scores)

    def _new_item_scores(self, likeness: np.ndarray) -> np.ndarray:
        return likeness - 2  # below every known item

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        return self._cosines(item, among) if self.counts[item] == 0 else scores

    def _cosines(self, item: int, among: np.ndarray) -> np.ndarray:
        return np.minimum(self.index.cosines(np.array([item]), np.ones(1, np.float32))[among], 1)

    def similarity_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        """A description counts for more, the fewer rows an item has."""
        return self.index.sketches[items] * (2 * _content_share(self.counts[items, None])) ** 0.5

    def nearby(self, basket: np.ndarray) -> np.ndarray:
        return self.index.cubes[basket].indices

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        return self._described_effects(queries, item) if self.counts[item] == 0 else terms

    def _described_effects(self, queries: Queries, item: int) -> np.ndarray:
        items, rows = queries.pairs.items, self.index.rows
        cosines = (rows[items] @ rows[[item]].toarray()[0]).astype(float)
        return as_shares(queries.entry_weights() * cosines**3 * (items != item))


@dataclass(frozen=True)
class Content(NewItems):
    """Descriptions that do. They give candidates and features, for known items too."""

    term_model: TermModel

    kernels: ClassVar = {"content": CONTENT_FEATURES}
    memorizable = "content_(appeal|log_|top_cosine|near_log)"  # the same for every user
    least_spread = 0.5  # a new item may be unlike all known ones

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.content

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        index = _index_of(corpus)
        return cls(index, corpus.counts, TermModel.of(index.rows, corpus.pairs.matrix()))

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        return replace(self, index=_index_of(corpus), counts=corpus.counts)

    def arrays(self) -> Arrays:
        return self.term_model._asdict()

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        term_model = TermModel(*(arrays[name] for name in TermModel._fields))
        return cls(_index_of(corpus), corpus.counts, term_model)

    @property
    def new_places(self) -> int:
        return min(NEW_CANDIDATES, len(self.counts))

    @cached_property
    def _known(self) -> np.ndarray:
        return (self.counts > 0).astype(np.float32)

    @cached_property
    def _term_scales(self) -> np.ndarray:
        return 1 / (self._known @ self.index.rows.power(2) + TERM_DAMPING)

    def predict_new_items(self, by_item: np.ndarray) -> np.ndarray:
        """Each new item's row of a table by item: the mean of its nearest known items' rows, and
        that of its terms' rows, each of which is the mean over the term's known items."""
        rows, is_new = self.index.rows, self.counts == 0
        near = (self.index.nearest[is_new].power(2) * self._known).tocsr()
        terms = (rows[is_new] * self._term_scales).tocsr()
        totals = near.sum(axis=1) + 1, terms @ (self._known @ rows) + 1
        sums = near @ by_item, terms @ (rows.T @ by_item)
        return (sums[0] / totals[0][:, None] + sums[1] / totals[1][:, None]) / 2

    @cached_property
    def tables(self) -> Tables:
        rows, cubes, model = self.index.rows, self.index.cubes, self.term_model
        known, is_new = self._known, self.counts == 0
        centre = known @ rows / max(1, int(known.sum()))
        appeal = (rows @ model.appeal - centre @ model.appeal) * is_new
        sums = np.column_stack([cubes @ known + 1e-3, cubes.power(2) @ known + 1e-6])
        features = {
            "is_new": is_new,
            "is_described": np.diff(rows.indptr) > 0,
            "appeal": appeal,
            "log_density": np.log(sums[:, 0]),
            "log_typicality": np.log(rows @ centre + 1e-3),
            "top_cosine": (self.index.nearest * known).tocsr().max(axis=1).toarray().ravel(),
            "log_terms": np.log1p(np.diff(rows.indptr)),
            "near_log_count": cubes @ np.log1p(self.counts) / sums[:, 0],
        }
        table = np.column_stack([features[name] for name in CONTENT_FEATURES]).astype(np.float32)
        gains = (is_new * np.exp(appeal.clip(-5, 5) / 2)).astype(np.float32)
        places = np.full(rows.shape[1], -1, np.int32)
        places[model.common_terms] = np.arange(len(model.common_terms))
        native_rows, native_cubes = self.index.native
        return {
            "content_rows": native_rows,
            "content_cubes": native_cubes,
            "content_postings": native_csr(postings(rows, is_new, NEW_POSTINGS), np.float32),
            "content_features": table,
            "content_gains": gains,
            "content_scales": 1 / sums,
            "term_scales": self._term_scales,
            "term_places": places,
            "affinities": model.affinities,
        }

    def _new_item_scores(self, likeness: np.ndarray) -> np.ndarray:
        return CONTENT_SCALE * likeness

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        cosines, count = self._cosines(item, among), self.counts[item]
        if count == 0:
            return cosines
        shares = _content_share(np.minimum(self.counts[among], count))
        return scores + CONTENT_SCALE * shares * cosines

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        share = _content_share(self.counts[item])
        return (1 - share) * as_shares(terms) + share * self._described_effects(queries, item)


def _index_of(corpus: Corpus) -> ContentIndex:
    assert corpus.content is not None
    return corpus.content


def _content_share(counts: np.ndarray) -> np.ndarray:
    """How far a description stands in for so many interactions."""
    return SHRINKAGE / (counts + SHRINKAGE)
