"""Scoring a method's intervals, and what it predicts for a known user who comes as a new one."""

import numpy as np

from adacf.bench.methods.base import Interval, Predict
from adacf.bench.records import Record
from adacf.ratings.table import Ratings

LEVEL = 0.9
MOST_NEW_USERS = 1000


def score_intervals(
    interval: Interval, middles: np.ndarray, train: Ratings, test: Ratings
) -> Record:
    """Counts of the ratings held and tried, which can be pooled over seeds, and mean widths."""
    low, high = interval(test.users, test.items, LEVEL)
    held = (low <= test.values) & (test.values <= high)
    counts = np.bincount(train.users, minlength=train.shape[0])
    places = np.argsort(np.argsort(counts, kind="stable"))[test.users] / len(counts)
    parts = {"all": held, "least_active": held[places < 0.2], "most_active": held[places >= 0.8]}
    # The one width that holds as many ratings, cut to the rating range as ours are.
    half_width = np.sort(np.abs(middles - test.values))[max(held.sum(), 1) - 1]
    fixed = np.clip(
        [middles - half_width, middles + half_width], train.values.min(), train.values.max()
    )
    return {
        "level": LEVEL,
        "held": {name: [int(part.sum()), len(part)] for name, part in parts.items()},
        "width": float(np.mean(high - low)),
        "fixed_width": float(np.mean(fixed[1] - fixed[0])),
    }


def score_fold_in(fold_in: Predict, middles: np.ndarray, test: Ratings) -> Record:
    users = np.unique(test.users)
    shown = np.isin(test.users, users[:: -(-len(users) // MOST_NEW_USERS)])
    new, known = fold_in(test.users[shown], test.items[shown]), middles[shown]
    pairs = {"new": new, "known": known}
    return {name: float(np.mean((p - test.values[shown]) ** 2) ** 0.5) for name, p in pairs.items()}
