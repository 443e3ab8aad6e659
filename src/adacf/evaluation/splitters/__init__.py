"""A splitter says which rows are the test. Each file here is a value of `adacf.split`'s `by`."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from adacf.ratings.table import Ratings
from adacf.warn import warn

UNKNOWN = (
    "{unknown_users:,} of {test_users:,} test users and {unknown_items:,} of {test_items:,} test "
    "items have no training row"
)


class Cases(NamedTuple):
    """Questions about users whom no model was trained on. Each case is a "user" of both tables."""

    histories: Ratings  # what a model is shown
    targets: Ratings  # what it should recommend
    owners: np.ndarray  # by case: its user in the test part


@dataclass(frozen=True)
class Splitter:
    """`test_rows(ratings, share, rng)` gives a truth value for each row.

    `description` ends the sentence "The test is ...", and may hold `{share}`.
    A `temporal` splitter needs times, and the training part keeps them. Any other tests on rows
    from any time, so its training part has none: with them, a model would aim at what comes last.

    One that holds out whole users makes `cases` of their rows. One that can cross-validate gives
    each row's `units`: the rows of one unit stay in one fold.
    """

    description: str
    test_rows: Callable[[Ratings, Fraction, np.random.Generator], np.ndarray]
    temporal: bool = False
    cases: Callable[[Ratings], Cases] | None = None
    units: Callable[[Ratings], np.ndarray] | None = None

    def described(self, share: float) -> str:
        return self.description.replace("{share}", f"{100 * share:.3g}%")


def latest_rows(groups: np.ndarray, times: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Which rows are among the latest of their group, which should have `counts[group]` of them.

    A group is cut only where its time rises, as near to that count as can be. So rows of one time
    stay together, and the earliest are never chosen.
    """
    order = np.lexsort((times, groups))
    owners, ordered, sizes = groups[order], times[order], np.bincount(groups, minlength=len(counts))
    cuts = 1 + np.flatnonzero((np.diff(owners) == 0) & (np.diff(ordered) > 0))
    if len(cuts) == 0 and (sizes > 1).any():
        whose = "each user's rows" if len(counts) > 1 else "the rows"
        raise ValueError(f"the times give no order: {whose} all have the same one")
    cuts = cuts[counts[owners[cuts]] > 0]
    later = np.cumsum(sizes)[owners[cuts]] - cuts
    cuts = cuts[np.lexsort((later, np.abs(later - counts[owners[cuts]]), owners[cuts]))]
    cut_groups, nearest = np.unique(owners[cuts], return_index=True)
    if unordered := np.count_nonzero((counts > 0) & (sizes > 1)) - len(cut_groups):
        warn(
            f"the times give no order for {unordered:,} of {np.count_nonzero(sizes):,} users, "
            "whose rows all have the same one; those rows stay in the training part"
        )
    starts = np.full(len(counts), np.inf)
    starts[cut_groups] = ordered[cuts[nearest]]
    return times >= starts[groups]


def count_unknown(train: Ratings, test: Ratings) -> dict[str, int]:
    """The numbers for `UNKNOWN`. Both parts must have the same ids."""
    counts = {}
    for role in "users", "items":
        tested = np.unique(getattr(test, role))
        counts[f"test_{role}"] = len(tested)
        counts[f"unknown_{role}"] = int(np.isin(tested, getattr(train, role), invert=True).sum())
    return counts
