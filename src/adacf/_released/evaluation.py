"""The splitting and scoring helpers of 0.2, on top of today's."""

from fractions import Fraction
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.evaluation._split import split as train_test_split  # noqa: F401
from adacf.evaluation._top_n import hits_of
from adacf.evaluation.metrics import TopN
from adacf.evaluation.metrics.ndcg import ndcg
from adacf.evaluation.metrics.precision import precision
from adacf.evaluation.metrics.recall import recall


class ListScores(NamedTuple):
    recall: np.ndarray
    ndcg: np.ndarray
    precision: np.ndarray


def score_hits(hits: np.ndarray, counts: np.ndarray, n: int) -> ListScores:
    top = TopN(n, np.empty((0, 0)), hits[:, :n], counts, np.empty(0))
    return ListScores(recall(top), ndcg(top), precision(top))


def score_lists(lists: np.ndarray, wanted: sp.csr_array, n: int) -> ListScores:
    return score_hits(hits_of(lists, wanted), np.diff(wanted.indptr), n)


def coverage(lists: np.ndarray, items: int) -> float:
    return len(np.unique(lists[lists >= 0])) / items


def last_share(users: np.ndarray, times: np.ndarray, share: Fraction) -> np.ndarray:
    order, counts = np.lexsort((times, users)), np.bincount(users)
    from_end = np.cumsum(counts)[users[order]] - np.arange(len(users))
    chosen = np.empty(len(users), bool)
    chosen[order] = from_end <= (counts * share.numerator // share.denominator)[users[order]]
    return chosen
