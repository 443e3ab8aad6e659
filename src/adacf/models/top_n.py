"""Choosing the best N of a row of scores."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

try:
    from pandas.api.internals import create_dataframe_from_blocks
except ImportError:  # before pandas 3
    create_dataframe_from_blocks = None

_COLUMNS = pd.Index(["item", "score"])


class ScoredItems(NamedTuple):
    """Item indices, best first, and their scores."""

    items: np.ndarray
    scores: np.ndarray

    def take(self, places: np.ndarray | slice) -> "ScoredItems":
        return ScoredItems(self.items[places], self.scores[places])

    def scaled(self, factors: np.ndarray) -> "ScoredItems":
        """With a factor for every item, and in order again."""
        scores = self.scores * factors[self.items]
        return ScoredItems(self.items, scores).take(np.argsort(-scores, kind="stable"))


@dataclass(frozen=True)
class ListRequest:
    """What a caller asks of a list: its length, and the items that may be on it."""

    n: int
    allowed: np.ndarray  # by item
    counts: np.ndarray  # of each item's training rows
    min_ratings: int
    threads: int
    include_seen: bool = False

    def without(self, items: np.ndarray) -> "ListRequest":
        allowed = self.allowed.copy()
        allowed[items] = False
        return replace(self, allowed=allowed)

    def within(self, items: np.ndarray) -> "ListRequest":
        allowed = np.zeros_like(self.allowed)
        allowed[items] = self.allowed[items]
        return replace(self, allowed=allowed)

    def prefers(self, items: np.ndarray) -> np.ndarray:
        """Whether each of these is allowed, and has enough rows."""
        return self.allowed[items] & (self.counts[items] >= self.min_ratings)

    def best_among(self, items: np.ndarray, scores: np.ndarray) -> ScoredItems:
        """The list, given the scores of some items in ascending order."""
        chosen = top_n(scores, self.counts[items], ~self.allowed[items], self.n, self.min_ratings)
        return ScoredItems(items[chosen], scores[chosen])

    def best(self, scores: np.ndarray, seen: np.ndarray) -> ScoredItems:
        """The list, given every item's score."""
        excluded = ~self.allowed
        excluded[seen] = True
        chosen = top_n(scores, self.counts, excluded, self.n, self.min_ratings)
        return ScoredItems(chosen, scores[chosen])


def scored_frame(ids: pd.Index, items: np.ndarray, scores: np.ndarray) -> pd.DataFrame:
    """Columns item and score. pandas' usual constructor would take a quarter of a single call."""
    if create_dataframe_from_blocks is None or not isinstance(ids.dtype, np.dtype):
        return pd.DataFrame({"item": ids.take(items), "score": scores})
    blocks = [(ids.values[items][None], np.array([0])), (scores[None], np.array([1]))]
    return create_dataframe_from_blocks(blocks, pd.RangeIndex(len(items)), _COLUMNS.view())


def top_n(
    scores: np.ndarray, counts: np.ndarray, excluded: np.ndarray, n: int, min_ratings: int
) -> np.ndarray:
    """The best n items that are not excluded, best first; of equals, the more often rated.

    A score that rests on under `min_ratings` ratings is mostly noise, so such items only fill a
    list that would otherwise be short.
    """
    allowed = np.ones(len(scores), bool)
    allowed[excluded] = False
    supported = counts >= min_ratings
    chosen = _best(scores, counts, allowed & supported, n)
    if len(chosen) < n:
        rest = _best(scores, counts, allowed & ~supported, n - len(chosen))
        chosen = _ordered(np.concatenate([chosen, rest]), scores, counts)
    return chosen


def _best(scores: np.ndarray, counts: np.ndarray, among: np.ndarray, n: int) -> np.ndarray:
    candidates = scores[among]
    if 0 < n < len(candidates):
        among = among & (scores >= np.partition(candidates, -n)[-n])
    return _ordered(np.flatnonzero(among), scores, counts)[:n]


def _ordered(items: np.ndarray, scores: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return items[np.lexsort((-counts[items], -scores[items]))]


def unit_rows(vectors: np.ndarray) -> np.ndarray:
    """Rows of length 1, or of zeros where only rounding gives a row a direction."""
    lengths = np.sqrt(np.einsum("ij,ij->i", vectors, vectors))[:, None]
    usable = lengths > 1e-7 * lengths.max(initial=0)
    return np.divide(vectors, lengths, out=np.zeros(vectors.shape, vectors.dtype), where=usable)
