"""What the events themselves say of how to model them, before anything is fitted."""

import numpy as np
import pandas as pd

from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.corpus import Signals
from adacf.ratings.table import Ratings

LEAST_REPEAT_SHARE = 0.05  # below it, a repeat is an accident of the log, and not a habit
LEAST_RATINGS_PER_USER = 10  # in the mean; with fewer, a regression on the values gains nothing


def repeat_share(ratings: Ratings) -> float:
    """Of the events that could repeat an earlier one of their user, the share that does.

    A second rating replaces the first, and the lines of one basket are one event.
    """
    events = ratings.events
    if ratings.meaning == "ratings" or len(events) == len(ratings):
        return 0.0
    events = events.take(events.values >= 0) if events.kind == "counts" else events
    times = np.arange(len(events)) if events.times is None else events.times
    rows = pd.DataFrame({"user": events.users, "pair": events.pair_keys(), "time": times})
    rows = rows.drop_duplicates()
    later = np.count_nonzero(rows["time"] > rows.groupby("user")["time"].transform("min"))
    return (len(rows) - rows["pair"].nunique()) / max(later, 1)


def has_repeats(ratings: Ratings) -> bool:
    return repeat_share(ratings) >= LEAST_REPEAT_SHARE


def has_order(ratings: Ratings) -> bool:
    """Whether any user has rows of two different times."""
    events = ratings.events
    if events.times is None:
        return False
    one_of_each = np.zeros(events.shape[0])
    one_of_each[events.users] = events.times
    return bool((events.times != one_of_each[events.users]).any())


def first_signals(config: RankerConfig, ratings: Ratings, content: bool) -> Signals:
    """The order has yet to pass validation."""
    times = ratings.times is not None and config.without != "times"
    finds_order = config.horizon == "auto" and times and has_order(ratings)
    is_rated = ratings.meaning == "ratings" and config.without != "ratings"
    is_dense = len(ratings) >= LEAST_RATINGS_PER_USER * ratings.shape[0]
    return Signals(
        times=times,
        order=config.horizon == "next" or finds_order,
        repeats=has_repeats(ratings) if config.include_seen is None else config.include_seen,
        content=content,
        taste=is_rated,
        dislikes=config.without != "ratings",
        regression=is_rated and is_dense and config.without != "regression",
    )


def in_words(signals: Signals, is_recent: bool) -> str:
    repeats = (
        "users come back to items, so a list may hold their own"
        if signals.repeats
        else "users do not come back to items, so a list holds only new ones"
    )
    order = "matters, so it aims at what comes next" if signals.order else "is not used"
    return (
        f"{repeats}; order {order}; "
        f"a new user gets what is popular {'now' if is_recent else 'overall'}"
    )
