"""Asking the graph about some histories: their shortlists, with signals or with scores."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

import adacf._core as core
from adacf.models.ranker.graph import BIAS, ERA_MEMORIES, LOG_COUNT, Graph, user_biases
from adacf.models.ranker.rows import Rows
from adacf.native.kernels import native_csr

SHORTLIST = 256
RECENCIES = (3, 20)  # in entries: how fast the two views of the latest ones fade


class Queries(NamedTuple):
    rows: Rows
    views: np.ndarray  # a weight for each entry, in each way of looking at a history
    facts: np.ndarray
    eras: np.ndarray


def describe(graph: Graph, rows: Rows) -> Queries:
    damping, lengths = graph.damping[rows.items], rows.lengths
    views = [damping, damping**0.2]
    facts = [
        rows.user_sums(graph.facts[rows.items, LOG_COUNT]) / np.maximum(lengths, 1),
        np.log1p(lengths),
    ]
    if rows.strengths is not None:
        facts.append(user_biases(rows, graph.facts[:, BIAS]))
        residuals = rows.strengths - rows.by_entry(facts[-1]) - graph.facts[rows.items, BIAS]
        views += [damping * residuals, damping * (rows.strengths > 0)]
    eras = np.zeros(len(rows), np.int32)
    if rows.times is not None:
        ages = rows.ages()
        ages -= rows.by_entry(rows.least(ages))  # where all times are equal, nothing fades
        views += [damping * np.exp(-np.minimum(ages / recency, 30)) for recency in RECENCIES]
        eras[:] = np.searchsorted(graph.era_starts, rows.latest())
    return Queries(rows, _table(views), _table(facts), eras)


def _table(columns: list[np.ndarray]) -> np.ndarray:
    return np.column_stack(columns).astype(np.float32)


def shortlists(
    graph: Graph, queries: Queries, network: Sequence[np.ndarray] = (), threads: int = 1
) -> tuple[np.ndarray, np.ndarray]:
    """The items, padded with -1; and their signals or, sorted by a network, their scores."""
    rows, length = queries.rows, min(SHORTLIST, len(graph.counts))
    trends = 0 if rows.times is None else len(ERA_MEMORIES)
    asked = native_csr(rows.matrix(), np.float32), *queries[1:]
    items, values = core.shortlists(*graph.native, trends, *asked, list(network), length, threads)
    return items, values if network else values.reshape(*items.shape, values.shape[1])


class Columns(NamedTuple):
    """Where some signals stand. The log place and the log plain score follow the bands'."""

    views: int
    timed: bool

    @classmethod
    def of(cls, rows: Rows) -> Self:
        timed = rows.times is not None
        return cls(2 + 2 * (rows.strengths is not None) + len(RECENCIES) * timed, timed)

    def band(self, number: int) -> int:
        return core.FIRST_VIEW_SIGNAL + self.views * (2 + number)

    def of_bands(self, kept: int, bands: int, count: int) -> np.ndarray:
        """Those that are left of `count`, if only the first bands are kept."""
        return np.r_[: self.band(kept), self.band(bands) : count]
