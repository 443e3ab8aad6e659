"""A model that follows its file."""

import os
import re
import threading
from collections.abc import Callable
from typing import Any

import pandas as pd

from adacf.files import describe_fault
from adacf.models.base import Recommender
from adacf.models.loading import load

SECONDS_BETWEEN_LOOKS = 0.5


class Served:
    """One model, with its titles ready. A request reads `ModelFile.served` once."""

    def __init__(self, model: Recommender) -> None:
        self.model, titles = model, model.titles_
        self.titles = dict(zip(titles.index.tolist(), titles, strict=True))
        by_popularity = model.item_ids_[(-model.data.item_counts).argsort(kind="stable")].tolist()
        names = [f"{self.titles.get(item, '')} {item}".casefold() for item in by_popularity]
        self._names = pd.Series(names, by_popularity, "string[pyarrow]")

    def search(self, words: str, n: int) -> list[Any]:
        """The most popular items that have all the words in their title or id."""
        names = self._names
        for word in set(re.split(r"[\s,]+", words.casefold())):
            names = names[names.str.contains(word, regex=False)]
        return names.index[:n].tolist()


class ModelFile:
    def __init__(self, path: str, say: Callable[[str], None]) -> None:
        self.path, self.say, self._stamp = path, say, _stamp(path)
        self.served = Served(load(path))
        self.version, self.is_stale = 1, False

    def refresh(self) -> None:
        """A bad file is tried once, and leaves the model as it is."""
        if (stamp := _stamp(self.path)) == self._stamp:
            return
        self._stamp = stamp
        try:
            self.served = Served(load(self.path))
        except (OSError, ValueError, MemoryError) as fault:
            self.is_stale = True
            self.say(f"adacf: keeping the last model: {describe_fault(fault)}")
        else:
            self.version, self.is_stale = self.version + 1, False
            self.say(f"adacf: read {self.path} anew")

    def follow(self, stop: threading.Event) -> None:
        while not stop.wait(SECONDS_BETWEEN_LOOKS):
            self.refresh()


def _stamp(path: str) -> tuple[int, ...]:
    try:
        status = os.stat(path)
    except OSError:
        return ()
    return status.st_ino, status.st_size, status.st_mtime_ns, status.st_ctime_ns
