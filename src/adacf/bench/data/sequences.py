"""Preparing sequences for next-item prediction.

The items of a file of sequences are renumbered at random, since in published files the ids give
away what comes next.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from adacf.files import PathLike
from adacf.io.ratings import read_ratings
from adacf.ratings.table import Ratings


def with_times(events: Ratings, path: PathLike, member: str | None = None) -> Ratings:
    """The file has the same lines as the sequences' own, with a time in place of each item."""
    lines = read_ratings(path, layout="sequences", duplicates="keep", member=member)
    if not np.array_equal(lines.user_ids[lines.users], events.user_ids[events.users]):
        raise ValueError(f"{path} does not have a time for each item of each sequence")
    return replace(events, times=lines.item_ids.to_numpy(float)[lines.items])


def with_ties_shuffled(events: Ratings) -> Ratings:
    """Each user's events of one time get a random order, and the time becomes the position."""
    if events.times is None:
        raise ValueError("shuffle_ties needs times")
    draws = np.random.default_rng(0).random(len(events))
    events = events.take(np.lexsort((draws, events.times, events.users)))
    positions = pd.Series(events.users).groupby(events.users).cumcount().to_numpy(float) + 1
    return replace(events, times=positions)


def with_items_shuffled(events: Ratings) -> Ratings:
    """Items are numbered as they first appear, so breaking a tie by number would leak the test."""
    order = np.random.default_rng(0).permutation(events.shape[1])
    numbers = np.argsort(order).astype(np.int32)
    return replace(events, items=numbers[events.items], item_ids=events.item_ids[order])
