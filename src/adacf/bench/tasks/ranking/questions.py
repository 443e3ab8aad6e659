"""Whom a top-N method is asked about, and the checks on its answers."""

import inspect
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.bench.errors import MethodError, Skip
from adacf.bench.methods.base import Ranker
from adacf.bench.records import NO_FOLD_IN
from adacf.evaluation.negatives import kept_among
from adacf.evaluation.top_n import batches, hits_of
from adacf.ratings.table import Ratings


def histories_at(histories: Ratings, users: np.ndarray) -> Ratings:
    """These users' rows, with the users numbered from 0."""
    numbers = np.full(histories.shape[0], -1, np.int32)
    numbers[users] = np.arange(len(users))
    events = histories.events
    rows = events.take(numbers[events.users] >= 0)
    ids = pd.Index(histories.user_ids[users])
    return replace(rows, users=numbers[rows.users], user_ids=ids).merged()


@dataclass(frozen=True)
class Questions:
    """The matrices have a row for each of the users."""

    users: np.ndarray
    excluded: sp.csr_array
    histories: Ratings | None = None  # of users who have no training rows, and are folded in
    among: sp.csr_array | None = None  # with sampled negatives: the only items to choose from

    def answers(self, ranker: Ranker, n: int) -> Any:
        """As the method gives them. Only sampled negatives need them checked at once."""
        answer = ranker.lists if self.histories is None else ranker.fold_in
        if answer is None:
            raise Skip(NO_FOLD_IN)
        rows, width = np.arange(len(self.users)), self.excluded.shape[1]
        if self.among is None:
            return answer(self._asked(rows), n)
        if "among" in inspect.signature(answer).parameters:
            return answer(self._asked(rows), n, among=self.among.copy())
        parts = []
        for batch in batches(rows, width):
            whole = checked(answer(self._asked(batch), width), self.excluded[batch], width)
            best = kept_among(whole, self.among[batch], n)
            parts.append(np.pad(best, [(0, 0), (0, n - best.shape[1])], constant_values=-1))
        return np.concatenate(parts)

    def _asked(self, rows: np.ndarray) -> np.ndarray | Ratings:
        users = self.users[rows]
        return users if self.histories is None else histories_at(self.histories, users)

    def lists(self, answers: Any, n: int) -> np.ndarray:
        lists = checked(answers, self.excluded, n)
        if self.among is not None and (hits_of(lists, self.among) != (lists >= 0)).any():
            raise MethodError("it recommended an item that is not in the user's row of `among`")
        return lists


def checked(given: Any, seen: sp.csr_array, n: int) -> np.ndarray:
    """Cut to n. Whatever follows a user's last unseen item is padding."""
    if isinstance(given, list | tuple) and all(np.ndim(row) == 1 for row in given):
        given = [(np.asarray(row).tolist() + [-1] * n)[:n] for row in given]
    lists = np.asarray(given)
    if lists.ndim != 2 or len(lists) != seen.shape[0] or lists.dtype.kind not in "iu":
        raise MethodError(
            f"the recommendations must be a row of item indices for each of {seen.shape[0]:,} "
            f"users, but have the shape {lists.shape} and the type {lists.dtype}"
        )
    unseen = seen.shape[1] - np.diff(seen.indptr)
    lists = lists[:, :n].astype(np.int64)
    lists[np.arange(lists.shape[1]) >= unseen[:, None]] = -1
    ordered = np.sort(lists, axis=1)
    faults = {
        "an index that is no item's": (lists < -1) | (lists >= seen.shape[1]),
        "an item twice": (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0),
        "one of the user's own training items": hits_of(lists, seen),
    }
    for fault, places in faults.items():
        if count := np.count_nonzero(places.any(axis=1)):
            raise MethodError(f"it recommended {fault}, to {count:,} of {len(lists):,} users")
    if unseen.any() and not (lists >= 0).any():
        raise MethodError("it recommended no item to any user")
    return lists.astype(np.int32)
