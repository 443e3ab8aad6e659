"""Held-out users, or strong generalization (Liang et al. 2018): each shows most of their rows.

A random fifth of each one's rows, rounded down, is the test.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from adacf.evaluation.splitters import Cases, Splitter
from adacf.ratings.table import Ratings

ROWS_PER_TARGET = 5


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    users = np.unique(ratings.users)
    return np.isin(ratings.users, rng.permutation(users)[: int(len(users) * share)])


def cases(test: Ratings) -> Cases:
    """They depend on the rows alone, so a test file gives the same ones to everybody."""
    test = test.merged()
    draws = pd.Series(np.random.default_rng(0).random(len(test)))
    places = draws.groupby(test.users).rank(method="first").to_numpy()
    is_target = places <= np.bincount(test.users)[test.users] // ROWS_PER_TARGET
    histories = replace(test.take(~is_target), times=None)
    return Cases(histories, test.take(is_target), np.arange(test.shape[0]))


SPLITTER = Splitter(
    "a fifth of the rows of {share} of the users, who are held out and show their other rows",
    test_rows,
    cases=cases,
    units=lambda ratings: ratings.users,
)
