"""The sessions of SR-GNN's benchmarks (Wu et al. 2019), which are pickles of plain lists."""

import pickle
from itertools import chain
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from adacf.ratings.table import Ratings


class _PlainData(pickle.Unpickler):
    """A pickle can run code, but only through a class or a function that it names."""

    def find_class(self, module: str, name: str) -> NoReturn:
        raise pickle.UnpicklingError(f"it names {module}.{name}")


def _load(path: str) -> Any:
    with open(path, "rb") as file:
        try:
            return _PlainData(file).load()
        except (pickle.UnpicklingError, EOFError, ValueError) as fault:
            raise ValueError(f"{path} is no pickle of plain lists: {fault}") from None


def _are_lists(sessions: Any) -> bool:
    return isinstance(sessions, list) and all(
        isinstance(session, list) and all(isinstance(item, int) for item in session)
        for session in sessions
    )


def read_sessions(path: str, name: str) -> Ratings:
    """A training file lists sessions, and a test file every prefix with its next item.

    The sessions' ids are the name with a number.
    """
    content = _load(path)
    if isinstance(content, tuple) and len(content) == 2 and _are_lists([*content[0], content[1]]):
        content = _whole_sessions(*content, path)
    if not _are_lists(content):
        raise ValueError(f"{path} holds neither sessions nor prefixes with their next items")
    lengths = np.array([*map(len, content)], int)
    users = np.repeat(np.arange(len(lengths), dtype=np.int32), lengths)
    items, item_ids = pd.factorize(np.fromiter(chain.from_iterable(content), np.int64))
    return Ratings(
        users,
        items.astype(np.int32),
        np.ones(len(users)),
        pd.Index([f"{name} {number}" for number in range(len(lengths))]),
        pd.Index(item_ids),
        times=np.arange(len(users)) - (np.cumsum(lengths) - lengths)[users] + 1.0,
        kind="interactions",
        unmerged=True,
    )


def _whole_sessions(prefixes: list[list[int]], targets: list[int], path: str) -> list[list[int]]:
    """Each session's prefixes come in a row, from the longest."""
    cases = [[*prefix, target] for prefix, target in zip(prefixes, targets, strict=True)]
    sessions, start = [], 0
    while start < len(cases):
        sessions.append(session := cases[start])
        expected = [session[:end] for end in range(len(session), 1, -1)]
        if not expected or cases[start : start + len(expected)] != expected:
            raise ValueError(f"{path}: case {start + 1:,} is not followed by its own prefixes")
        start += len(expected)
    return sessions
