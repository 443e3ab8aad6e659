"""The paper's random 90/5/5 split, for rating prediction."""

from typing import NamedTuple, Self

import numpy as np

from adacf.ratings.table import Ratings


class Split(NamedTuple):
    train: Ratings
    validation: Ratings
    test: Ratings

    @classmethod
    def of(cls, ratings: Ratings, labels: np.ndarray) -> Self:
        """The parts keep every id, so their matrices have one shape."""
        return cls(*(ratings.take(labels == part) for part in range(3)))


def split_labels(count: int, seed: int) -> np.ndarray:
    """For each rating in file order: 0 for training, 1 for validation or 2 for test."""
    order, share = np.random.default_rng(seed).permutation(count), count // 20
    labels = np.zeros(count, np.uint8)
    labels[order[:share]], labels[order[share : 2 * share]] = 1, 2
    return labels


def split(ratings: Ratings, seed: int = 0) -> Split:
    """A seeded 90/5/5 split."""
    return Split.of(ratings, split_labels(len(ratings), seed))
