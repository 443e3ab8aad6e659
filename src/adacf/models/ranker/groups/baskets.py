"""The shape of a history in time. It also hands the events to the kernels that read them."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from adacf.models.fitted import Arrays
from adacf.models.ranker.corpus import Corpus
from adacf.models.ranker.groups.base import FeatureGroup, Tables
from adacf.models.ranker.queries import Queries


@dataclass(frozen=True)
class Baskets(FeatureGroup):
    gap: float  # the typical time between a user's baskets

    user_columns = ("log_baskets", "log_last_size", "log_last_gap", "log_span")
    time_features = "log_last|log_span"

    @classmethod
    def applies(cls, corpus: Corpus) -> bool:
        return corpus.signals.need_events

    @classmethod
    def fit(cls, corpus: Corpus, seed: int | None, threads: int) -> Self:
        return cls(corpus.gap)

    def user_features(self, queries: Queries) -> Arrays:
        events = queries.histories
        elapsed, ages = events.elapsed / self.gap, events.basket_ages
        return {
            "log_baskets": np.log1p(events.baskets),
            "log_last_size": np.log1p(events.user_sums(ages == 0)),
            "log_last_gap": np.log1p(events.greatest(elapsed * (ages == 1))),
            "log_span": np.log1p(events.greatest(elapsed)),
        }

    def query_tables(self, queries: Queries) -> Tables:
        events = queries.histories
        elapsed = np.minimum(events.elapsed / self.gap, 1e9).astype(np.float32)
        strengths = np.zeros_like(elapsed) if events.strengths is None else events.strengths
        return {
            "events": events.native(events.basket_ages),
            "event_elapsed": elapsed,
            "event_strengths": strengths,
        }
