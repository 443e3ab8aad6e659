"""What a feature group can do. Each default is that of a group with nothing to add."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from adacf.models.cached import WithCaches
from adacf.models.fitted import Arrays
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.queries import Queries

SHRINKAGE = 5  # users; a cosine that rests on fewer is mostly chance

Tables = dict[str, Any]  # arrays and native sparse matrices, by the names that kernels ask for


@dataclass(frozen=True)
class FeatureGroup(WithCaches, ABC):
    """One signal of the re-ranker. It fits, updates and stores itself, and feeds its kernels."""

    # Its kernels in cpp/feature_groups.hpp, each with the columns of any table of its own.
    kernels: ClassVar[dict[str, tuple[str, ...]]] = {}
    item_columns: ClassVar[tuple[str, ...]] = ()  # the keys of `item_features`
    user_columns: ClassVar[tuple[str, ...]] = ()  # and of `user_features`
    rating_columns: ClassVar[tuple[str, ...]] = ()  # those of them that need ratings or counts

    # For training the network. The texts are patterns of feature names.
    ablations: ClassVar[dict[str, str]] = {}  # by a value of `without`: what it takes out
    time_features: ClassVar[str | None] = None  # they mean nothing if the order is a random one
    memorizable: ClassVar[str | None] = None  # the network could tell single items by them
    least_spread: ClassVar[float] = 0.0  # a feature that varies less is not scaled up further

    @classmethod
    @abstractmethod
    def applies(cls, corpus: Corpus) -> bool: ...

    @classmethod
    @abstractmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self: ...

    def updated(self, corpus: Corpus, seed: int | None, threads: int) -> Self:
        """For a corpus that has grown. A group that only counts, counts again."""
        return self.fit(corpus, seed, threads)

    def arrays(self) -> Arrays:
        """What a model file must hold, beside the corpus."""
        return {}

    @classmethod
    def load(cls, corpus: Corpus, arrays: Arrays) -> Self:
        return cls.fit(corpus, None, 1)

    # What the kernels get.

    def item_features(self) -> Arrays:
        return {}

    def user_features(self, queries: Queries) -> Arrays:
        return {}

    @property
    def tables(self) -> Tables:
        return {}

    def query_tables(self, queries: Queries) -> Tables:
        return {}

    @property
    def new_places(self) -> int:
        """How many items without rows it adds to the candidates."""
        return 0

    def predict_new_items(self, by_item: np.ndarray) -> np.ndarray:
        """For a group with `new_places`: the rows of a table that those items would have."""
        raise NotImplementedError

    # What is answered without the network. Each group amends what those before it gave.

    def tail_scores(self, scores: np.ndarray, queries: Queries, among: np.ndarray) -> np.ndarray:
        """For one history: of items beyond the candidates, between -2 and 1."""
        return scores

    def similarities(self, scores: np.ndarray, item: int, among: np.ndarray) -> np.ndarray:
        return scores

    def similarity_vectors(self, items: np.ndarray | slice) -> np.ndarray | None:
        """Rows whose products stand in for its part of `similarities`."""
        return None

    def nearby(self, basket: np.ndarray) -> np.ndarray:
        """The items among which the most similar ones are likely to be."""
        return np.empty(0, int)

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        """For one history: how far each of its pairs speaks for the item."""
        return terms


def as_shares(terms: np.ndarray) -> np.ndarray:
    """Scaled so that the positive ones add up to 1."""
    return terms / (np.maximum(terms, 0).sum() or 1)
