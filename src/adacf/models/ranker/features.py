"""Candidate generation for some histories, with the candidates' features or their scores."""

from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple, Self

import numpy as np

import adacf._core as core
from adacf.models.ranker._dynamics import NOTHING, ORDER_FEATURES, REPEAT_FEATURES
from adacf.models.ranker.content_index import CONTENT_FEATURES
from adacf.models.ranker.events import Events
from adacf.models.ranker.histories import Rows
from adacf.models.ranker.item_graph import ITEM_FEATURES, TREND_DECAYS, Graph, user_biases

CANDIDATES = 256
RECENCIES = (3, 20)  # the time constants of the two recency weightings, in entries


class FeatureSet(NamedTuple):
    """Which features some histories have. The core names them, and gives each its column."""

    rated: bool
    timed: bool
    ordered: bool = False
    repeats: bool = False
    described: bool = False

    @classmethod
    def of(cls, rows: Rows, graph: Graph | None = None) -> Self:
        dynamics, content = (None, None) if graph is None else (graph.dynamics, graph.content)
        of_events = (False, False) if dynamics is None else (dynamics.ordered, dynamics.repeats)
        return cls(
            rows.strengths is not None, rows.times is not None, *of_events, content is not None
        )

    @property
    def weightings(self) -> list[str]:
        recent = [f"recent_{recency}" for recency in RECENCIES]
        return ["damped", "flat", *["residual", "positive"] * self.rated, *recent * self.timed]

    @property
    def of_users(self) -> list[str]:
        of_events = ["log_baskets", "log_last_size", "log_last_gap", "log_span"] * (
            self.ordered or self.repeats
        )
        return [
            "mean_log_count",
            "log_length",
            *["bias"] * self.rated,
            *of_events,
            *["order_last_flow"] * self.ordered,
            *["repeat_share"] * self.repeats,
        ]

    @cache  # noqa: B019  (there are few sets)
    def layout(self, bands: int) -> Any:
        of_items: Sequence[str] = (
            ITEM_FEATURES if self.rated else ITEM_FEATURES[: ITEM_FEATURES.index("bias")]
        )
        trends = [str(decay) for decay in TREND_DECAYS] * self.timed
        of_items = [*of_items, *ORDER_FEATURES * self.ordered, *REPEAT_FEATURES * self.repeats]
        tables = self.weightings, bands, of_items, self.of_users, trends
        return core.feature_layout(
            *tables, self.ordered, self.repeats, CONTENT_FEATURES * self.described
        )


class Queries(NamedTuple):
    rows: Rows
    weightings: np.ndarray  # a row for each entry of the histories
    features: np.ndarray  # a row for each history, as are the time bins
    time_bins: np.ndarray
    events: Events | None = None

    def one(self, number: int) -> "Queries":
        """That history alone, without its events."""
        entries, place = slice(*self.rows.offsets[number : number + 2]), [number]
        return Queries(
            self.rows.of(np.array(place)),
            self.weightings[entries],
            self.features[place],
            self.time_bins[place],
        )


def make_queries(graph: Graph, rows: Rows) -> Queries:
    """A graph with dynamics takes `Events`."""
    events = rows if isinstance(rows, Events) else None
    rows = rows if events is None else events.pairs(timed=len(graph.time_bins) > 0)
    damping, lengths = graph.damping[rows.items], rows.lengths
    weightings = {"damped": damping, "flat": damping**0.2}
    log_counts = rows.user_sums(graph.feature("log_count")[rows.items])
    features = {
        "mean_log_count": log_counts / np.maximum(lengths, 1),
        "log_length": np.log1p(lengths),
    }
    if rows.strengths is not None:
        features["bias"] = user_biases(rows, item_biases := graph.feature("bias"))
        residuals = rows.strengths - rows.by_entry(features["bias"]) - item_biases[rows.items]
        weightings |= {"residual": damping * residuals, "positive": damping * (rows.strengths > 0)}
    time_bins = np.zeros(len(rows), np.int32)
    if rows.times is not None:
        ages = rows.ages()
        ages -= rows.by_entry(rows.least(ages))  # where all times are equal, nothing fades
        for recency in RECENCIES:
            weightings[f"recent_{recency}"] = damping * np.exp(-np.minimum(ages / recency, 30))
        time_bins[:] = np.searchsorted(graph.time_bins, rows.latest())
    if events is not None and graph.dynamics is not None:
        features |= graph.dynamics.user_features(events, rows)
    names = FeatureSet.of(rows, graph)
    tables = _table(weightings, names.weightings), _table(features, names.of_users)
    return Queries(rows, *tables, time_bins, events)


def _table(columns: dict[str, np.ndarray], names: list[str]) -> np.ndarray:
    table = np.empty((len(columns[names[0]]), len(names)), np.float32)
    for place, name in enumerate(names):
        table[:, place] = columns[name]
    return table


def candidates(
    graph: Graph, queries: Queries, network: Sequence[np.ndarray] = (), threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The items, padded with -1; and their features or, re-ranked by a network, their scores."""
    rows, length = queries.rows, min(CANDIDATES, len(graph.counts)) + graph.native[-1]
    layout = FeatureSet.of(rows, graph).layout(len(graph.edges) - 1)
    tables = queries.weightings, queries.features, queries.time_bins
    asked = rows.native(), *tables, *_native_events(graph, queries.events)
    items, values = core.candidates(layout, *graph.native, *asked, list(network), length, threads)
    return items, values if network else values.reshape(*items.shape, values.shape[1])


def _native_events(graph: Graph, events: Events | None) -> tuple[Any, ...]:
    if events is None or graph.dynamics is None:
        return None, NOTHING.ravel(), NOTHING.ravel()
    elapsed = np.minimum(events.elapsed / graph.dynamics.gap, 1e9).astype(np.float32)
    strengths = (
        np.zeros_like(elapsed)
        if events.standardize is None
        else events.standardize(events.strengths)
    )
    return events.native(events.basket_ages), elapsed, strengths
