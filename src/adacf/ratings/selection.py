"""Filtering and splitting."""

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


def filter_ratings(
    ratings: Ratings, drop_value: float | None = None, min_user: int = 1, min_item: int = 1
) -> Ratings:
    """Drop one value, then users with too few ratings, then items. Each step runs once."""
    if drop_value is not None:
        ratings = ratings.take(ratings.values != drop_value)
    if min_user > 1:
        ratings = ratings.take(np.bincount(ratings.users)[ratings.users] >= min_user)
    if min_item > 1:
        ratings = ratings.take(np.bincount(ratings.items)[ratings.items] >= min_item)
    return ratings.compact()
