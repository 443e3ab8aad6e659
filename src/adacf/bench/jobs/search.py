"""Searching a grid on validation, and telling when its best point lies on an edge."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from math import prod
from typing import Any

import numpy as np

Point = dict[str, Any]
Grid = Mapping[str, Sequence[Any]]
MOST_EXHAUSTED = 16  # a larger grid gets a local search


def search(
    grid: Grid, start: Point, score: Callable[[Point], float], least_gain: float = 0
) -> list[tuple[Point, float]]:
    """The points that were tried, with their scores; the higher the better.

    A local grid search moves a step at a time, from `start` or else the middle, until no step
    gains that share of the score. So a grid can be wide, and cost only the path through it.
    """
    tried: dict[tuple[int, ...], float] = {}
    sizes = [len(values) for values in grid.values()]

    def point(place: tuple[int, ...]) -> Point:
        return {name: values[at] for (name, values), at in zip(grid.items(), place, strict=True)}

    def scored(place: tuple[int, ...]) -> float:
        if place not in tried:
            tried[place] = score(point(place))
        return tried[place]

    if prod(sizes) <= MOST_EXHAUSTED:
        return [(point(place), scored(place)) for place in product(*map(range, sizes))]
    best = tuple(
        list(values).index(start[name]) if start.get(name) in values else len(values) // 2
        for name, values in grid.items()
    )
    moves = [sign * axis for axis in np.eye(len(sizes), dtype=int) for sign in (1, -1)]
    if len(long := [axis for axis, size in enumerate(sizes) if size > 2]) == 2:
        # Two parameters often trade off along a ridge, which no step of just one can follow.
        first, second = (moves[2 * axis : 2 * axis + 2] for axis in long)
        moves += [a + b for a, b in product(first, second)]
    before = None
    while best != before:
        before = best
        for move in moves:
            while np.all((best + move >= 0) & (best + move < sizes)):
                moved = tuple((best + move).tolist())
                if scored(best) + least_gain * abs(scored(best)) >= scored(moved):
                    break
                best = moved
    return [(point(place), value) for place, value in tried.items()]


def on_edge(grid: Grid, chosen: Point) -> list[str]:
    """The parameters for which a better value may lie beyond the grid. Nothing lies below 0,
    nor below a rank of 1."""

    def is_scale(values: Sequence[Any]) -> bool:
        return len(values) > 1 and all(type(value) in (int, float) for value in values)

    return [
        name
        for name, values in grid.items()
        if is_scale(values)
        and chosen.get(name) in {min(values), max(values)} - {int(name == "rank")}
    ]
