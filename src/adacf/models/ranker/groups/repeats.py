"""How often, and how soon, users come back to each item."""

from dataclasses import dataclass
from typing import ClassVar, Self

import numpy as np

from adacf.models.fitted import Arrays
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups.base import FeatureGroup
from adacf.models.ranker.queries import Queries

DAMPING = 10  # baskets; an item's repeat rate starts from that of all items
OWN_EFFECT = 4  # an item's own entry, beside item-kNN's 1: as their shares of the candidates


@dataclass(frozen=True)
class Repeats(FeatureGroup):
    log_rates: np.ndarray  # by item: of the share of its users' later baskets that hold it again
    log_intervals: np.ndarray  # and of the time until then

    kernels: ClassVar = {"repeats": ()}
    item_columns = ("log_repeat_rate", "log_interval")
    user_columns = ("repeat_share",)
    ablations: ClassVar = {"repeats": "^seen|repeat_|log_interval"}
    time_features = "seen_(lately|recently|share_since|age|elapsed)|interval"

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.repeats

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        events = corpus.histories
        later, earlier = events.repeats
        is_first = np.ones(len(events.items), bool)
        is_first[later] = False
        later_baskets = events.basket_ages[is_first]
        chances = np.bincount(events.items[is_first], later_baskets**0.5, events.width)
        counts = np.bincount(events.items[later], minlength=events.width)
        usual_rate = (counts.sum() + 1) / (chances.sum() + 2)
        intervals = np.log1p((events.timestamps[later] - events.timestamps[earlier]) / corpus.gap)
        sums = np.bincount(events.items[later], intervals, events.width)
        usual_interval = intervals.sum() / max(len(later), 1)
        return cls(
            np.log((counts + DAMPING * usual_rate) / (chances + DAMPING)),
            (sums + DAMPING * usual_interval) / (counts + DAMPING),
        )

    def item_features(self) -> Arrays:
        return {"log_repeat_rate": self.log_rates, "log_interval": self.log_intervals}

    def user_features(self, queries: Queries) -> Arrays:
        distinct, events = queries.pairs.lengths, queries.histories.lengths
        return {"repeat_share": 1 - distinct / np.maximum(events, 1)}

    def effects(self, terms: np.ndarray, queries: Queries, item: int) -> np.ndarray:
        return terms + OWN_EFFECT * (queries.pairs.items == item)
