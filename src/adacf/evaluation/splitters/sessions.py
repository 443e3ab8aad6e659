"""New sessions: the latest are held out, and each of their prefixes asks for the next item.

Sessions are ordered by their ends, or as in the file if the times are only positions. A prefix
keeps its last 200 events.
"""

from dataclasses import replace
from fractions import Fraction

import numpy as np
import pandas as pd

from adacf.evaluation.baselines import are_positions
from adacf.evaluation.splitters import Cases, Splitter
from adacf.ratings.table import Ratings

LONGEST_PREFIX = 200  # events; whole prefixes would grow as the square of a session's length


def test_rows(ratings: Ratings, share: Fraction, rng: np.random.Generator) -> np.ndarray:
    """Sessions go by their ends, or by their order in the file if the times are only positions."""
    assert ratings.times is not None
    are_in_order = are_positions(ratings.users, ratings.times)
    clock = pd.Series(np.arange(len(ratings)) if are_in_order else ratings.times)
    sessions = clock.groupby(ratings.users).max().sort_values(kind="stable").index
    return np.isin(ratings.users, sessions[len(sessions) - int(len(sessions) * share) :])


def cases(test: Ratings) -> Cases:
    """Events of one time are a basket, which is asked for as a whole."""
    events = test.events
    if events.times is None:
        raise ValueError("the test has no times, and so its sessions have no order")
    order = np.lexsort((events.times, events.users))
    users, times = events.users[order], events.times[order]
    starts_session = np.diff(users, prepend=-1) != 0
    starts_case = ~starts_session & (np.diff(times, prepend=times[:1]) != 0)
    ends = np.flatnonzero(starts_case)
    lengths = np.minimum(ends - np.searchsorted(users, users[ends]), LONGEST_PREFIX)

    def by_case(rows: np.ndarray, numbers: np.ndarray) -> Ratings:
        ids = pd.RangeIndex(len(ends))
        part = events.take(order[rows])
        return replace(part, users=numbers.astype(np.int32), user_ids=ids, unmerged=True)

    shown = np.repeat(ends - np.cumsum(lengths), lengths) + np.arange(lengths.sum())
    asked = np.flatnonzero(times > times[np.searchsorted(users, users)])
    histories = by_case(shown, np.repeat(np.arange(len(ends)), lengths))
    targets = by_case(asked, np.cumsum(starts_case)[asked] - 1).merged()
    return Cases(histories, targets, users[ends])


SPLITTER = Splitter(
    "the next item after each prefix of the latest {share} of the sessions",
    test_rows,
    temporal=True,
    cases=cases,
)
