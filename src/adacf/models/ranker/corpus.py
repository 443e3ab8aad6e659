"""What the feature groups learn from."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded
from adacf.evaluation.baselines import RecentPopularity, are_positions
from adacf.models.cached import WithCaches
from adacf.models.fitted import Arrays
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.content_index import ContentIndex
from adacf.models.ranker.events import Clock
from adacf.models.ranker.histories import Histories
from adacf.models.training import TrainingData

# The highest rank tried is min(512, min(m, n) / 6, max(128, nnz / 1000)); beyond it lies noise.
MOST_RANK, SIDE_PER_RANK, ROWS_PER_RANK, FREE_RANK = 512, 6, 1000, 128
# An item is folded in anew once its count has grown by this factor. Until then it keeps its count
# too, since its weights and its vector hardly depend on how many users there are.
GROWTH = 1.25


class Signals(NamedTuple):
    """What a model draws on, beside who had what."""

    times: bool = False  # without them, any events have a random order
    order: bool = False  # the target is then the very next basket, and not all that comes later
    repeats: bool = False
    content: bool = False
    taste: bool = False  # whether similar items go by the ratings too
    dislikes: bool = False  # whether low ratings and returns repel
    regression: bool = False  # on the ratings' values

    @property
    def need_events(self) -> bool:
        return self.order or self.repeats


@dataclass(frozen=True)
class Corpus(WithCaches):
    signals: Signals
    histories: Histories  # events if the signals need them, and otherwise pairs
    counts: np.ndarray  # of each item's users; after an update, see GROWTH
    max_rank: int
    clock: Clock | None = None
    content: ContentIndex | None = None  # it may describe new items without being a signal

    @classmethod
    def of(
        cls,
        signals: Signals,
        histories: Histories,
        clock: Clock | None = None,
        content: ContentIndex | None = None,
    ) -> Self:
        counts = _user_counts(histories)
        supported = max(FREE_RANK, int(counts.sum()) // ROWS_PER_RANK)
        side = min(len(histories), histories.width)
        max_rank = max(1, min(MOST_RANK, side // SIDE_PER_RANK, supported))
        return cls(signals, histories, counts, max_rank, clock, content)

    @cached_property
    def pairs(self) -> Histories:
        return self.histories.pairs(self.signals.times)

    @cached_property
    def recent(self) -> RecentPopularity | None:
        """None without times, or if they are only positions."""
        rows = self.histories
        if not self.signals.times or len(rows.items) == 0:
            return None
        if are_positions(rows.by_entry(np.arange(len(rows), dtype=np.int32)), rows.timestamps):
            return None
        return RecentPopularity(rows.items, rows.timestamps, rows.width)

    @property
    def gap(self) -> float:
        """The typical time between a user's baskets."""
        assert self.clock is not None
        return self.clock.gap

    def part(self, kept: Histories) -> Self:
        """For a fold, which has held out the other entries."""
        signals = self.signals._replace(taste=False)  # which gives the network nothing
        return replace(self, signals=signals, histories=kept, counts=_user_counts(kept))

    def grown(self, histories: Histories, vectors: sp.csr_array | None, threads: int) -> Self:
        """With further entries or items. `vectors` describe the new items, if anything does."""
        added = histories.width - self.histories.width
        before, now = padded(self.counts, added), _user_counts(histories)
        counts, content = np.where(now >= GROWTH * before, now, before), self.content
        if content is not None and added:
            if vectors is None:
                vectors = sp.csr_array((added, content.rows.shape[1]), dtype=np.float32)
            content = content.extended(vectors, counts > 0, threads)
        return replace(self, histories=histories, counts=counts, content=content)

    def arrays(self) -> Arrays:
        """The pairs are the training data, which a model file holds anyway."""
        arrays = {} if self.content is None else self.content.arrays()
        arrays["signals"] = np.array(self.signals, np.int8)
        if self.clock is not None:
            arrays["clock"] = np.array(self.clock, float)
        if (events := self.histories).are_events:
            arrays |= {
                "event_offsets": events.offsets,
                "event_items": events.items,
                "event_times": events.timestamps,
                "event_values": np.empty(0) if events.values is None else events.values,
            }
        return arrays

    @classmethod
    def load(cls, data: TrainingData, arrays: Arrays, config: RankerConfig) -> Self:
        histories = Histories.of_pairs(data, config.standardizer(data))
        signals = Signals(*map(bool, arrays["signals"]))
        if signals.need_events:
            histories = _stored_events(arrays, histories)
        clock = Clock(*arrays["clock"].tolist()) if "clock" in arrays else None
        content = ContentIndex.from_arrays(arrays) if "feature_columns" in arrays else None
        return cls(signals, histories, arrays["counts"], int(arrays["edges"][-1]), clock, content)


def _user_counts(histories: Histories) -> np.ndarray:
    return np.bincount(histories.pairs(timed=False).items, minlength=histories.width)


def _stored_events(arrays: Arrays, pairs: Histories) -> Histories:
    events = replace(
        pairs,
        offsets=arrays["event_offsets"],
        items=arrays["event_items"],
        times=arrays["event_times"],
        values=None if pairs.standardize is None else arrays["event_values"],
        are_events=True,
    )
    events.matrix().check_format(full_check=True)
    sizes = {len(a) for a in (events.items, events.times, events.values) if a is not None}
    if len(events) != len(pairs) or len(sizes) > 1 or events.elapsed.min(initial=0) < 0:
        raise ValueError("the events do not match the ratings")
    return events
