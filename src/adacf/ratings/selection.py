"""Filtering and splitting."""

from dataclasses import replace
from fractions import Fraction
from numbers import Real
from typing import Any, NamedTuple, Self

import numpy as np

from adacf.io._options import option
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


def last_share(users: np.ndarray, times: np.ndarray, share: Fraction) -> np.ndarray:
    """Which rows are among each user's latest, rounded down. File order breaks ties."""
    order, counts = np.lexsort((times, users)), np.bincount(users)
    from_end = np.cumsum(counts)[users[order]] - np.arange(len(users))
    chosen = np.empty(len(users), bool)
    chosen[order] = from_end <= (counts * share.numerator // share.denominator)[users[order]]
    return chosen


def train_test_split(
    data: Any, test: float = 0.2, by: str = "random", seed: int | None = 0
) -> tuple[Ratings, Ratings]:
    """Split into a training and a test part. This is `adacf.split`.

    Parameters
    ----------
    data : Ratings, a frame or a sparse matrix
    test : float in (0, 1)
        The test part's share of the rows, rounded down.
    by : "random" or "time"
        The first rows of `numpy.random.default_rng(seed).permutation(n)`, or each user's latest.
        A random split tests on rows from any time, so its training part comes without times:
        with them, a model would aim at what comes last.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"user": 1, "item": list("abcde"), "time": [5, 4, 3, 2, 1]})
    >>> train_test_split(frame, by="time")[1].to_frame()["item"].tolist()
    ['a']
    """
    ratings = Ratings.coerce(data)
    if not (isinstance(test, Real) and 0 < test < 1):
        raise ValueError(f"test must be a share between 0 and 1, not {test!r}")
    share = Fraction(float(test)).limit_denominator(10**6)
    if by == "time":
        if ratings.times is None:
            raise ValueError(f"the data has no times; name their column with {option('time')}")
        tested = last_share(ratings.users, ratings.times, share)
        return ratings.take(~tested), ratings.take(tested)
    if by != "random":
        raise ValueError(f"by must be 'random' or 'time', not {by!r}")
    order = np.random.default_rng(seed).permutation(len(ratings))
    tested = np.zeros(len(ratings), bool)
    tested[order[: int(len(ratings) * share)]] = True
    return replace(ratings.take(~tested), times=None), ratings.take(tested)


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
