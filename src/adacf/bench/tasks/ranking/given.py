"""What a ranker is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.evaluation._top_n import relevance_threshold
from adacf.ratings.table import Ratings

Lists = Callable[[np.ndarray, int], np.ndarray]  # n unseen items a user, or -1 for none
Scores = Callable[[np.ndarray], Any]  # a row of every item's score for each user


@dataclass(frozen=True)
class RankingTask:
    train: Ratings  # with times if the test is each user's latest rows
    seed: int
    threads: int
    lists_by: Callable[[Scores], Lists]  # takes the best unseen items; popularity breaks ties

    def matrix(self, liked: bool = False) -> sp.csr_array:
        """Ones for the training rows; with `liked`, only for the ratings above their mean."""
        train = self.train
        if liked:
            train = train.take(train.values > relevance_threshold(train.values, train.meaning))
        ones = np.ones(len(train), np.float32)
        return sp.csr_array((ones, (train.users, train.items)), train.shape)


@dataclass(frozen=True)
class Ranker:
    lists: Lists
    rank: int | None = None
    details: dict[str, Any] = field(default_factory=dict)
