"""All that a fit leaves behind. It never changes, so a model takes a new state by one assignment,
and a call that has read the old one ends on the old one."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Generic, Self, TypeVar

import numpy as np
import pandas as pd
import pyarrow as pa
import scipy.sparse as sp

from adacf.io.times import Timeline, TimeParser
from adacf.models.catalogue import Catalogue
from adacf.models.item_features.encoder import Encoder
from adacf.models.lookup import History, Lookup, as_history, index_pairs
from adacf.models.top_n import ListRequest, ScoredItems, scored_frame
from adacf.models.training import TrainingData
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings

SCORES_PER_BATCH = 1 << 22

Arrays = dict[str, np.ndarray]
Asked = np.ndarray | list[History]  # known users by index, or new ones by their histories


@dataclass(frozen=True)
class Scorer(ABC):
    """What one kind of model has learned. It works by index, with -1 for an unknown id."""

    data: TrainingData

    @property
    @abstractmethod
    def rank(self) -> int: ...

    @abstractmethod
    def lists(self, users: np.ndarray, request: ListRequest) -> Iterable[ScoredItems]: ...

    @abstractmethod
    def lists_for(
        self, histories: list[History], request: ListRequest
    ) -> Iterable[ScoredItems]: ...

    @abstractmethod
    def similar(self, basket: np.ndarray, request: ListRequest) -> ScoredItems: ...

    @abstractmethod
    def effects(self, asked: int | History, item: int) -> tuple[np.ndarray, np.ndarray]:
        """Of each item of a user's history, or a merged one; and the order to show them in."""

    @abstractmethod
    def appeal(self, item: int, threads: int) -> np.ndarray:
        """By user: the higher, the likelier to want this item."""

    @abstractmethod
    def item_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        """A row for each of these items. Their cosines say how alike the items are."""

    @abstractmethod
    def arrays(self) -> Arrays:
        """What a model file holds of it, beside the training data."""

    def with_items(self, vectors: sp.csr_array, threads: int) -> Self:
        """With further items, which have these descriptions and no rows."""
        raise NotImplementedError

    def warm_up(self) -> None:  # noqa: B027  (most have nothing to build)
        """Build now what the first call would."""

    @property
    def has_repeats(self) -> bool:
        """Whether it has learned when users come back to their own items."""
        return False

    @property
    def users_per_batch(self) -> int:
        return max(1, SCORES_PER_BATCH // self.data.shape[1])

    def all_lists(self, asked: Asked, request: ListRequest) -> Iterator[ScoredItems]:
        for start in range(0, len(asked), self.users_per_batch):
            batch = asked[start : start + self.users_per_batch]
            if isinstance(batch, list):
                yield from self.lists_for(batch, request)
            else:
                yield from self.lists(batch, request)


S = TypeVar("S", bound=Scorer)


@dataclass(frozen=True)
class Fitted(Generic[S]):
    """A scorer, with the raw ids that its indices stand for and the report of its fit."""

    scorer: S
    users: Lookup
    items: Lookup
    encoder: Encoder | None = None  # of the item features
    curve: pd.DataFrame = field(default_factory=pd.DataFrame)
    validation: dict[str, float] = field(default_factory=dict)
    reading: dict[str, Any] = field(default_factory=dict)  # the training data's, as in `Ratings`
    catalogue: Catalogue = field(default_factory=Catalogue)

    @property
    def timeline(self) -> Timeline | None:
        """None unless the training data's times were numbers."""
        if self.data.times is None or "time_unit" not in self.reading:
            return None
        return Timeline(self.reading["time_unit"], float(self.data.times.max()))

    @property
    def data(self) -> TrainingData:
        return self.scorer.data

    def warmed_up(self) -> Self:
        """Ready for many threads: pandas' hash tables must not be built in a race."""
        if not (self.users.ids.is_unique and self.items.ids.is_unique):
            raise ValueError("an id comes twice")
        self.scorer.warm_up()
        return replace(self, catalogue=self.catalogue.for_items(self.items.ids))

    def with_items(self, ids: pd.Index, vectors: sp.csr_array, threads: int) -> Self:
        if len(ids) == 0:
            return self
        scorer = self.scorer.with_items(vectors, threads)
        return replace(self, scorer=scorer, items=self.items.extended(ids))

    def with_new_items(self, table: pd.DataFrame, threads: int) -> Self:
        """With those of the table's items that it lacks."""
        assert self.encoder is not None
        new = table[positions(self.items.ids, table.index) < 0]
        return self.with_items(new.index, self.encoder.rows(new), threads) if len(new) else self

    def contents(self) -> tuple[dict[str, Any], Arrays]:
        """What a model file holds of it: in its header, and as arrays."""
        header = {
            "user_ids": self.users.ids.tolist(),
            "item_ids": self.items.ids.tolist(),
            "curve": self.curve.to_dict("list"),
            "validation": self.validation,
            "reading": self.reading,
        }
        arrays = self.data.arrays() | self.scorer.arrays() | self.catalogue.arrays()
        return header, arrays if self.encoder is None else arrays | self.encoder.arrays()

    def index_pairs(self, ratings: Ratings) -> tuple[np.ndarray, np.ndarray]:
        return index_pairs(self.users, self.items, ratings)

    def indexed(self, rows: Ratings) -> tuple[Lookup, Lookup, Ratings]:
        """Its users and items with the rows' new ones, and the rows by their indices."""
        users, items = self.users.extended(rows.user_ids), self.items.extended(rows.item_ids)
        by_user, by_item = index_pairs(users, items, rows)
        if rows.times is not None and (timeline := self.timeline) is not None:
            rows = replace(rows, times=timeline.aligned(rows.times, rows.reading.get("time_unit")))
        rows = replace(rows, users=by_user, items=by_item, user_ids=users.ids, item_ids=items.ids)
        return users, items, rows

    def history(self, given: Any) -> History:
        history = as_history(given, self.items, self._seconds)
        self.data.check_scale(history.values, "the history has")
        return history

    def _seconds(self, cells: pa.Array) -> np.ndarray:
        """A history's times, as the training data's were read."""
        parser = TimeParser(usual_day_first=self.reading.get("day_first"))
        parser.add(cells)
        seconds, timeline = parser.finish(), self.timeline
        return seconds if timeline is None else timeline.aligned(seconds, parser.unit)

    def frame(self, *lists: ScoredItems) -> pd.DataFrame:
        """Columns item and score, with one list after another."""
        if len(lists) == 1:
            return scored_frame(self.items.ids, lists[0].items, lists[0].scores.astype(float))
        items = np.concatenate([np.empty(0, int), *(found.items for found in lists)])
        scores = np.concatenate([np.empty(0), *(found.scores for found in lists)])
        return scored_frame(self.items.ids, items, scores)
