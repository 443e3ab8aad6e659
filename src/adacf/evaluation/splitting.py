"""`adacf.split`, `adacf.folds`, `adacf.cases` and `adacf.k_core`."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import date
from fractions import Fraction
from numbers import Real
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.evaluation.baselines import are_positions
from adacf.evaluation.splitters import Cases
from adacf.io.options import option
from adacf.io.ratings import as_ratings
from adacf.plugins import SPLITTERS
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings
from adacf.warn import warn

LEAST_TEST_SHARE = 0.02
MOST_EARLY_SHARE = 0.2  # a random test has most of its rows before the end


def split(
    data: Any, test: float = 0.2, by: Any = "random", seed: int | None = 0
) -> tuple[Ratings, Ratings]:
    """Split into a training and a test part.

    Parameters
    ----------
    data : Ratings, a frame or a sparse matrix
    test : float in (0, 1)
        The test part's share, rounded down. Leave-one-out has no use for it.
    by : a name, a `Splitter`, or the path of a file that defines one
        "random": the first rows of `numpy.random.default_rng(seed).permutation(n)`.
        "time": each user's latest rows. "leave-one-out": each user's last one.
        "global-time": the rows after one cut-off. "items": all rows of some items, for cold start.
        "items-and-random": those, and the same share of the other rows.
        "users": all rows of some users. "sessions": those of the latest users. `adacf.evaluate`
        then shows the model part of each one's rows, as `adacf.cases` does.
        A user's rows of one time stay on one side. "random" and "items" test on rows from any
        time, so their training part has no times: with them, a model would aim at what comes last.
        A split by time sees each event, and merges a repeated pair on each side by itself.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"user": 1, "item": list("abcde"), "time": [5, 5, 3, 2, 1]})
    >>> split(frame, by="leave-one-out")[1].to_frame()["item"].tolist()
    ['a', 'b']
    """
    ratings = as_ratings(data)
    rows = ratings.events if _splitter(by).temporal else ratings
    return _parts(ratings, rows, held_out_rows(rows, test, by, seed), by)


def _parts(whole: Ratings, rows: Ratings, tested: np.ndarray, by: Any) -> tuple[Ratings, Ratings]:
    train, test, splitter = rows.take(~tested), rows.take(tested), _splitter(by)
    if not splitter.temporal:
        train = replace(train, times=None)
    elif not whole.unmerged:
        train, test = train.merged(whole.merge_rule), test.merged(whole.merge_rule)
    return train, test.with_fields(split_by=splitter) if splitter.cases else test


def folds(
    data: Any, count: int = 5, by: Any = "random", seed: int | None = 0
) -> Iterator[tuple[Ratings, Ratings]]:
    """Cross-validation: a training and a test part for each fold. Every row is tested once.

    `by` is "random", "users" or "items", as in `split`.

    Examples
    --------
    >>> frame = pd.DataFrame({"user": 1, "item": list("abcdefg")})
    >>> [len(test) for train, test in folds(frame, 3)]
    [3, 2, 2]
    """
    ratings = as_ratings(data).merged()
    numbers = fold_numbers(ratings, count, by, seed)
    return (_parts(ratings, ratings, numbers == fold, by) for fold in range(count))


def fold_numbers(ratings: Ratings, count: int, by: Any, seed: int | None) -> np.ndarray:
    """By row."""
    if (units_of := _splitter(by).units) is None:
        raise ValueError(f"the split {by} has no folds; random, users and items have")
    units, of_rows = np.unique(units_of(ratings), return_inverse=True)
    if whole_number("folds", count, 2) > len(units):
        raise ValueError(f"the data is too small for {count} folds")
    return (np.random.default_rng(seed).permutation(len(units)) % count)[of_rows]


def cases(test: Any, by: Any = None) -> Cases:
    """What a test of held-out users or sessions asks: `histories` to show, and their `targets`.

    Recommend for each user of the histories, and give `adacf.score` the targets as its test.
    A test part from `split` knows its own `by`.

    Examples
    --------
    >>> clicks = pd.DataFrame({"user": 1, "item": list("abc"), "time": [1, 2, 3]})
    >>> cases(clicks, "sessions").targets.to_frame()["item"].tolist()
    ['b', 'c']
    """
    if (found := cases_if_any(as_ratings(test), by)) is None:
        raise ValueError('only the splits "users" and "sessions" have cases; name one with by=')
    return found


def cases_if_any(test: Ratings, by: Any = None) -> Cases | None:
    by = test.split_by if by is None else by
    return None if by is None or (cases_of := _splitter(by).cases) is None else cases_of(test)


def usual_splitter(ratings: Ratings) -> str:
    """By time, as a model in use meets its test, wherever that leaves anything to test on."""
    with suppress(ValueError), warnings.catch_warnings(action="ignore"):
        if np.mean(held_out_rows(ratings.events, 0.2, "time", 0)) > LEAST_TEST_SHARE:
            return "time"
        if np.mean(held_out_rows(ratings.events, 0.2, "leave-one-out", 0)) > LEAST_TEST_SHARE:
            return "leave-one-out"  # the histories are too short to give a fifth
    return "random"


def rows_from_the_past(users: pd.Index, ends: np.ndarray, test: Ratings) -> int:
    """How many test rows are earlier than the end of their user's training rows. 0 if only few are.

    A test whose times are positions that start over says nothing of that.
    """
    if test.times is None or (test.times.min() == 1 and are_positions(test.users, test.times)):
        return 0
    owners = positions(users, test.user_ids)[test.users]
    earlier = np.count_nonzero((owners >= 0) & (test.times < ends[owners]))
    return int(earlier) if earlier > MOST_EARLY_SHARE * np.count_nonzero(owners >= 0) else 0


def _splitter(by: Any) -> Any:
    if isinstance(by, str) and by not in (names := SPLITTERS.names()) and by[-3:] != ".py":
        raise ValueError(f"by must be one of {', '.join(names)}, not {by!r}")
    return SPLITTERS.find(by)


def held_out_rows(ratings: Ratings, test: float, by: Any, seed: int | None) -> np.ndarray:
    if not (isinstance(test, Real) and 0 < test < 1):
        raise ValueError(f"test must be a share between 0 and 1, not {test!r}")
    splitter, share = _splitter(by), Fraction(float(test)).limit_denominator(10**6)
    if splitter.temporal and ratings.times is None:
        raise ValueError(f"the data has no times; name their column with {option('time')}")
    if (
        splitter.temporal
        and ratings.unmerged
        and ratings.kind == "counts"
        and (ratings.values < 0).any()
    ):
        return _with_returns(
            ratings, held_out_rows(ratings.take(ratings.values >= 0), test, by, seed)
        )
    tested = np.asarray(splitter.test_rows(ratings, share, np.random.default_rng(seed)))
    if tested.dtype != bool or tested.shape != (len(ratings),):
        raise ValueError(f"the splitter {by} must give a truth value for each row")
    return tested


def _with_returns(events: Ratings, of_purchases: np.ndarray) -> np.ndarray:
    """A return is no basket of its own. It is in the test if it comes after the training part."""
    assert events.times is not None
    tested, is_purchase = np.zeros(len(events), bool), events.values >= 0
    tested[is_purchase] = of_purchases
    starts = np.full(events.shape[0], np.inf)
    np.minimum.at(starts, events.users[tested], events.times[tested])
    end = events.times[is_purchase & ~tested].max(initial=-np.inf)
    is_late = events.times >= np.minimum(
        starts[events.users], max(starts.min(), np.nextafter(end, np.inf))
    )
    return tested | (~is_purchase & is_late)


def k_core(data: Any, users: int = 5, items: int = 5) -> Ratings:
    """The largest part in which every user has at least `users` rows, and every item `items`.

    Dropping an item can leave a user short, so both rules are repeated until nothing changes.

    Examples
    --------
    >>> import pandas as pd
    >>> k_core(pd.DataFrame({"user": [1, 1, 2, 2, 3, 3], "item": list("ababac")}), 2, 2)
    <Ratings: 4 by 2 users of 2 items>
    """
    ratings = as_ratings(data).compact()
    users, items = whole_number("users", users), whole_number("items", items)
    if not (kept := _in_core(ratings, users, items)).all():
        ratings = ratings.take(kept)
    if len(ratings) == 0:
        message = f"no row is left once each user needs {users} rows, and each item {items}"
        warn(message)
    return ratings.compact()


def _in_core(ratings: Ratings, users: int, items: int) -> np.ndarray:
    """Each round looks only at the rows of the users and items that have just fallen short."""
    ends = np.stack([ratings.users, ratings.shape[0] + ratings.items])  # the rows' two nodes
    least, degrees = np.repeat([users, items], ratings.shape), np.bincount(ends.ravel())
    by_node = sp.csr_array(
        (np.ones(ends.size, bool), (ends.ravel(), np.tile(np.arange(len(ratings)), 2))),
        (len(least), len(ratings)),
    )
    offsets, kept = by_node.indptr, np.ones(len(ratings), bool)
    short = np.flatnonzero(degrees < least)
    while len(short):
        rows = np.concatenate(
            [by_node.indices[offsets[n] : offsets[n + 1]] for n in short.tolist()]
        )
        rows = np.unique(rows[kept[rows]])
        kept[rows] = False
        nodes, losses = np.unique(ends[:, rows], return_counts=True)
        degrees[nodes] -= losses
        short = nodes[(degrees[nodes] < least[nodes]) & (degrees[nodes] > 0)]
    return kept


def filter_ratings(
    ratings: Ratings,
    drop_value: float | None = None,
    min_user: int = 1,
    min_item: int = 1,
    core: int | dict[str, int] | None = None,
    min_value: float | None = None,
    before: date | None = None,
) -> Ratings:
    """Keep the events before a day; drop one value or the low ones; and then users with too few
    ratings, and then items, once each.

    Last comes the k-core: one k for both sides, or the arguments of `k_core`.
    """
    if before is not None:
        events = ratings.events
        if events.times is None or are_positions(events.users, events.times):
            raise ValueError("filter.before needs data with dates")
        ratings = events.take(events.times < pd.Timestamp(before).timestamp())
    if min_value is not None:
        ratings = ratings.take(ratings.values >= min_value)
    if drop_value is not None:
        ratings = ratings.take(ratings.values != drop_value)
    if min_user > 1:
        ratings = ratings.take(np.bincount(ratings.users)[ratings.users] >= min_user)
    if min_item > 1:
        ratings = ratings.take(np.bincount(ratings.items)[ratings.items] >= min_item)
    if isinstance(core, dict):
        return k_core(ratings, **{"users": 1, "items": 1} | core)
    return ratings.compact() if core is None else k_core(ratings, core, core)
