"""Putting a name beside each point of a plot, where it covers the least and misleads the least."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

# Lengths are in points.
DISTANCES = (7, 14, 22, 32, 44, 60)  # beyond the first, a line leads to the name
ANGLES = np.radians([0, 180, 25, -25, 155, -155, 90, -90, 55, -55, 125, -125])
CLEARANCE = 5  # around a marker
NEARNESS = 11  # a name this near to another's marker could be taken for its own
LINE_SAMPLES = 16
# Costs, where moving a name out by a point costs 1.
COVERING, CROSSING, CONFUSING, LEADING = 2.0, 120, 40, 10  # the first is for each square point
STARTS, SWEEPS = 100, 4


class Labelled(NamedTuple):
    point: tuple[float, float]
    text: str
    style: dict[str, Any]


class Spots(NamedTuple):
    """Boxes, each with some points of the line that leads to it. The last axis holds x and y."""

    low: np.ndarray
    high: np.ndarray
    line: np.ndarray


def place_labels(axes: Axes, labels: Sequence[Labelled]) -> None:
    """The layout must be final."""
    scale = axes.figure.dpi / 72
    centres = axes.transData.transform([label.point for label in labels]) / scale
    halves = np.array([_size(axes, label) for label in labels]) / scale / 2 + 1
    distances = np.repeat(DISTANCES, len(ANGLES))
    directions = np.tile(np.column_stack([np.cos(ANGLES), np.sin(ANGLES)]), (len(DISTANCES), 1))
    leaders = distances[:, None] * directions
    offsets = leaders + np.clip(3 * directions, -1, 1) * halves[:, None]
    middles, steps = centres[:, None] + offsets, np.linspace(0, 1, LINE_SAMPLES)[:, None]
    lines = centres[:, None, None] + steps * leaders[:, None]
    spots = Spots(middles - halves[:, None], middles + halves[:, None], lines)
    costs = _own_costs(spots, centres, axes.get_window_extent().get_points() / scale)
    # Of equal places, the earlier angle.
    costs += distances + LEADING * (distances > DISTANCES[0]) + np.arange(len(distances)) / 10
    for label, offset, at in zip(labels, offsets, _arranged(spots, costs), strict=True):
        _write(axes, label, offset[at], leaders[at] if distances[at] > DISTANCES[0] else None)


def _size(axes: Axes, label: Labelled) -> np.ndarray:
    sample = axes.text(0, 0, label.text, **label.style)
    size = np.array(sample.get_window_extent().size)
    sample.remove()
    return size


def _write(axes: Axes, label: Labelled, offset: np.ndarray, leader: np.ndarray | None) -> None:
    if leader is not None:
        line = {"arrowstyle": "-", "lw": 0.5, "color": "#999999", "shrinkA": 0, "shrinkB": 3}
        axes.annotate(
            "", label.point, tuple(leader), textcoords="offset points", arrowprops=line, zorder=1.7
        ).set_in_layout(False)
    axes.annotate(
        label.text,
        label.point,
        tuple(offset),
        textcoords="offset points",
        ha="center",
        va="center",
        bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.3},  # over the frontier's line
        zorder=1.8,
        **label.style,
    ).set_in_layout(False)


def _overlap(spots: Spots, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    sides = np.minimum(spots.high, high) - np.maximum(spots.low, low)
    return np.maximum(sides, 0).prod(axis=-1)


def _crosses(line: np.ndarray, low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Whether each line enters one box."""
    x, y = line[..., 0], line[..., 1]
    return ((low[0] < x) & (x < high[0]) & (low[1] < y) & (y < high[1])).any(axis=-1)


def _own_costs(spots: Spots, centres: np.ndarray, frame: np.ndarray) -> np.ndarray:
    """By label and spot: what it does to the frame and to the other markers."""
    costs = COVERING * ((spots.high - spots.low).prod(axis=-1) - _overlap(spots, *frame))
    for owner, centre in enumerate(centres):
        marker = centre - CLEARANCE, centre + CLEARANCE
        gaps = np.linalg.norm(np.clip(centre, spots.low, spots.high) - centre, axis=-1)
        harm = COVERING * _overlap(spots, *marker) + CONFUSING * (gaps < NEARNESS)
        harm += CROSSING * _crosses(spots.line[:, :, LINE_SAMPLES // 3 :], *marker)
        harm[owner] = 0
        costs += harm
    return costs


def _clashes(spots: Spots) -> np.ndarray:
    """At [a, i, b, j], the cost of having label a at its spot i and label b at its spot j."""
    labels, choices, _ = spots.low.shape
    one_way = np.zeros((labels, choices, labels, choices), np.float32)
    for a, i in np.ndindex(labels, choices):
        box = spots.low[a, i], spots.high[a, i]
        one_way[a, i] = COVERING / 2 * _overlap(spots, *box) + CROSSING * _crosses(spots.line, *box)
        one_way[a, i, a] = 0
    return one_way + one_way.transpose(2, 3, 0, 1)


def _arranged(spots: Spots, own_costs: np.ndarray) -> np.ndarray:
    """A spot for each label. Each in turn moves to its cheapest, from several random starts."""
    rng, (count, choices) = np.random.default_rng(0), own_costs.shape
    every, clashes = np.arange(count), _clashes(spots)

    def settled(chosen: np.ndarray) -> np.ndarray:
        for label in rng.permuted(np.tile(every, (SWEEPS, 1)), axis=1).ravel():
            chosen[label] = np.argmin(own_costs[label] + clashes[label][:, every, chosen].sum(1))
        return chosen

    def total(chosen: np.ndarray) -> float:
        pairs = clashes[every, chosen][:, every, chosen]
        return own_costs[every, chosen].sum() + pairs.sum() / 2

    starts = (rng.choice(np.arange(choices), (count,)) for _ in range(STARTS))
    return min(map(settled, starts), key=total)
