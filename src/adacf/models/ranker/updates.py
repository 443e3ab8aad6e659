"""`partial_fit`: new rows join the histories, and the items that they change most are folded in."""

import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.io._options import option
from adacf.models.packing import to_8_bits, to_16_bits
from adacf.models.ranker.events import Clock, Events
from adacf.models.ranker.histories import Rows, Strength
from adacf.models.ranker.item_graph import (
    Graph,
    damping_of,
    item_features,
    item_trends,
    nearest_items,
    normalized,
)
from adacf.models.training import TrainingData
from adacf.native.kernels import native_operand
from adacf.ratings.table import Ratings

# An item is folded in anew once its count has grown by this factor. Until then it keeps its count
# too, since its weights and its vector hardly depend on how many users there are.
GROWTH = 1.25


def new_events(rows: Ratings, data: TrainingData, histories: Rows, clock: Clock | None) -> Ratings:
    """The rows with the kinds of values and times that the model has."""
    values, scale, kind = rows.values, data.scale, rows.kind
    if data.meaning == "interactions":
        if np.ptp(values) > 0:
            warnings.warn(
                "the model was fitted without ratings or counts, so the rows' are ignored",
                stacklevel=4,
            )
        rows = rows.take(values >= 0) if kind == "counts" else rows  # a return is no interaction
        values, kind = np.full(len(rows), scale.mean), "interactions"
    elif data.meaning == "counts":
        kind = "counts" if kind == "interactions" else kind
    elif kind != "ratings":
        raise ValueError(
            f"the model was fitted on ratings, but these rows are {kind}; "
            f"name the ratings' column with {option('rating')}"
        )
    else:
        data.warn_of_other_scale(values, "the rows have", stacklevel=5)
    times = _times(rows, data, histories, clock)
    return replace(rows, values=values, times=times, kind=kind, unmerged=True)


def _times(
    rows: Ratings, data: TrainingData, histories: Rows, clock: Clock | None
) -> np.ndarray | None:
    if histories.times is None:
        return None
    latest, has_rows = np.zeros(rows.shape[0]), np.zeros(rows.shape[0], bool)
    latest[: len(histories)], has_rows[: len(histories)] = histories.latest(), histories.lengths > 0
    given = None if data.times is None else rows.times
    if clock is None or not clock.is_start:
        if given is not None:
            return given
        return latest[has_rows].max() + (0 if clock is None else clock.gap) * (1 + _order(rows))
    # The times are positions. Those that start over go on from the user's last.
    given = clock.origin + clock.gap * _order(rows) if given is None else given
    starts = pd.Series(given).groupby(rows.users).transform("min").to_numpy()
    goes_on = has_rows[rows.users] & (starts <= clock.origin)
    return given + goes_on * (latest[rows.users] + clock.gap - starts)


def _order(rows: Ratings) -> np.ndarray:
    """How many of its user's rows come before each."""
    return pd.Series(rows.users).groupby(rows.users).cumcount().to_numpy()


def with_pairs(data: TrainingData, events: Ratings) -> TrainingData:
    """Only the users of the events are merged, so that this costs little more than a copy."""
    is_timed, owners = (
        data.times is not None,
        np.repeat(np.arange(data.shape[0], dtype=np.int32), data.user_counts),
    )
    is_active = np.zeros(events.shape[0], bool)
    is_active[events.users] = True
    old: list[Any] = [owners, data.raw.indices, data.raw.data, *[data.times] * is_timed]
    names, is_merged = ["users", "items", "values", "times"][: len(old)], is_active[owners]
    joined: dict[str, Any] = {
        name: np.append(column[is_merged], getattr(events, name))
        for name, column in zip(names, old, strict=True)
    }
    pairs = replace(events, **joined).merged()
    columns: dict[str, Any] = {"times": None} | {
        name: np.append(column[~is_merged], getattr(pairs, name))
        for name, column in zip(names, old, strict=True)
    }
    if len(columns["users"]) == 0:
        raise ValueError("the rows' returns would leave the model without any")
    grown = TrainingData.of(replace(pairs, **columns, kind="interactions"), is_timed)
    grown.meaning = data.meaning
    return grown


def with_events(old: Events, new: Ratings, standardize: Strength | None) -> Events:
    new = new.take(new.values >= 0) if new.kind == "counts" else new
    values = np.ones(len(old.items)) if old.strengths is None else old.strengths
    columns: Any = zip(
        (old.by_entry(np.arange(len(old))), old.items, old.clock, values),
        (new.users, new.items, new.times, new.values),
        strict=True,
    )
    users, items, times, values = (np.append(*both) for both in columns)
    return Events.sorted(users, items, times, values, new.shape, standardize)


def refreshed(graph: Graph, rows: Rows, seed: int | None, threads: int) -> Graph:
    """With new counts, neighbours, vectors and features for the items that have grown."""
    now = np.bincount(rows.items, minlength=rows.width)
    items = np.flatnonzero((now > 0) & (now >= GROWTH * graph.counts))
    if len(items) == 0:
        return graph
    counts, vectors, features, trends = (
        table.copy() for table in (graph.counts, graph.vectors, graph.features, graph.trends)
    )
    counts[items] = now[items]
    vectors[items] *= (graph.damping[items] / damping_of(counts[items]))[:, None]
    vectors[items] = to_8_bits(_folded_in(normalized(rows, counts), vectors, items, threads))
    P, shared = nearest_items(rows, counts, seed, threads, items)
    P.data = to_16_bits(P.data)
    features[items] = item_features(rows, items, vectors[items], graph.edges, P)
    own = rows.where(np.isin(rows.items, items, kind="table"))
    own = replace(own, items=np.searchsorted(items, own.items), width=len(items))
    trends[items] = to_16_bits(item_trends(own, graph.time_bins))
    graph = replace(graph, counts=counts, vectors=vectors, features=features, trends=trends)
    return _linked(graph, items, P, shared)


def _folded_in(N: sp.csr_array, V: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
    """These items' rows of N.T N V / s^2, which is V where V holds singular vectors."""
    images = native_operand(N, np.float32).multiply(V, threads)
    squares = np.einsum("ij,ij->j", images, images) / (np.einsum("ij,ij->j", V, V) + 1e-20)
    return native_operand(N[:, items].T, np.float32).multiply(images, threads) / (squares + 1e-20)


def _linked(graph: Graph, items: np.ndarray, P: sp.csr_array, shared: np.ndarray) -> Graph:
    """P replaces these items' rows, and each item joins the rows of its neighbours."""
    width, offsets = len(graph.counts), graph.neighbour_offsets
    is_fresh = np.zeros(width, bool)
    is_fresh[items] = True
    sources, back = np.repeat(items, np.diff(P.indptr)), ~is_fresh[P.indices]
    rows, columns = np.append(sources, P.indices[back]), np.append(P.indices, sources[back])

    is_kept = ~np.repeat(is_fresh, np.diff(offsets))
    places = np.flatnonzero(is_fresh[graph.neighbours] & is_kept)
    owners = np.searchsorted(offsets, places, "right") - 1
    is_replaced = (
        pd.Series(owners * width + graph.neighbours[places]).isin(rows * width + columns).to_numpy()
    )
    is_kept[places[is_replaced]] = False
    lengths = np.diff(offsets) * ~is_fresh - np.bincount(owners[is_replaced], minlength=width)

    order = np.argsort(rows, kind="stable")  # a row's new entries go after its old ones
    targets = np.cumsum(lengths)[rows[order]] + np.arange(len(rows))
    offsets = np.append(0, np.cumsum(lengths + np.bincount(rows, minlength=width)))
    is_old = np.ones(offsets[-1], bool)
    is_old[targets] = False

    def merged(old: np.ndarray, new: np.ndarray) -> np.ndarray:
        values = np.empty(len(is_old), old.dtype)
        values[is_old], values[targets] = old[is_kept], new[order]
        return values

    return replace(
        graph,
        neighbour_offsets=offsets.astype(np.int32 if offsets[-1] < 2**31 else np.int64),
        neighbours=merged(graph.neighbours, columns),
        weights=merged(graph.weights, np.append(P.data, P.data[back])),
        shared=merged(graph.shared, np.append(shared, shared[back])),
    )
