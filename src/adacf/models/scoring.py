"""How good lists are: recall, nDCG, precision and coverage."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.ratings.table import Ratings


class ListScores(NamedTuple):
    """By user."""

    recall: np.ndarray
    ndcg: np.ndarray
    precision: np.ndarray


def least_liked(train_values: np.ndarray, meaning: str) -> float:
    """A held-out rating counts if it is above this. Every interaction and count does."""
    return float(train_values.mean()) if meaning == "ratings" else -np.inf


def wanted_items(test: Ratings, threshold: float) -> sp.csr_array:
    """By user, the test items that a list should hold."""
    liked = test.take(test.values > threshold) if test.kind == "ratings" else test
    return sp.csr_array((np.ones(len(liked), bool), (liked.users, liked.items)), test.shape)


def hits_of(lists: np.ndarray, wanted: sp.csr_array) -> np.ndarray:
    """Which places of the lists hold a wanted item. Both have a row a user, and -1 is no item."""
    rows = np.repeat(np.arange(wanted.shape[0]), np.diff(wanted.indptr))
    keys = np.append(np.sort(rows * wanted.shape[1] + wanted.indices), -1)
    asked = np.arange(len(lists))[:, None] * wanted.shape[1] + lists
    return (keys[np.searchsorted(keys[:-1], asked)] == asked) & (lists >= 0)


def score_hits(hits: np.ndarray, counts: np.ndarray, n: int) -> ListScores:
    """`counts` are the users' numbers of wanted items. The ideal list has min(n, count) hits."""
    hits = hits[:, :n]
    gains = 1 / np.log2(np.arange(max(hits.shape[1], min(n, counts.max(initial=1)))) + 2)
    ideal = np.cumsum(gains)[np.minimum(counts, n) - 1]
    found = hits.sum(axis=1)
    return ListScores(found / counts, hits @ gains[: hits.shape[1]] / ideal, found / n)


def score_lists(lists: np.ndarray, wanted: sp.csr_array, n: int) -> ListScores:
    return score_hits(hits_of(lists, wanted), np.diff(wanted.indptr), n)


def coverage(lists: np.ndarray, items: int) -> float:
    """The share of the items that are on some list."""
    return np.count_nonzero(np.bincount(lists[lists >= 0], minlength=1)) / items


def popular_lists(counts: np.ndarray, seen: sp.csr_array, n: int) -> np.ndarray:
    """For each row of `seen`, the n items with the highest counts that are not in it."""
    order = np.argsort(-counts, kind="stable")
    lists, taken = np.full((seen.shape[0], min(n, len(order))), -1), np.zeros(len(order), bool)
    for row, own in enumerate(np.split(seen.indices, seen.indptr[1:-1])[: len(lists)]):
        taken[own], head = True, order[: n + len(own)]
        head = head[~taken[head]][:n]
        lists[row, : len(head)], taken[own] = head, False
    return lists
