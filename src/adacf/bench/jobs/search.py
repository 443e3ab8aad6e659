"""Searching a method's settings on validation, and telling when the best lies on an edge."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import product
from math import log, prod
from typing import Any

from adacf.bench.records import Range

Point = dict[str, Any]
Grid = Mapping[str, Sequence[Any]]
Space = Mapping[str, Range]
MOST_DRAWS = 20  # for each trial: on a grid, a sampler also draws points that have been tried
EDGE = 0.05  # of a range's width


def is_whole(grid: Grid, space: Space, trials: int) -> bool:
    """Whether every point is tried."""
    return not space and prod(map(len, grid.values())) <= trials


def search(
    grid: Grid, space: Space, start: Point, trials: int, seed: int, score: Callable[[Point], float]
) -> None:
    """Calls `score` on at most so many points, all different. The higher its result the better.

    The same scores lead to the same points, so a search resumes by being run again.
    """
    if is_whole(grid, space, trials):
        for values in product(*grid.values()):
            score(dict(zip(grid, values, strict=True)))
        return
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    sampler = optuna.samplers.TPESampler(seed=seed, n_startup_trials=max(3, trials // 5))
    study = optuna.create_study(direction="maximize", sampler=sampler)
    distributions = dict(_distributions(grid, space))
    study.enqueue_trial(_first(grid, space, start))
    scores: dict[tuple[Any, ...], float] = {}
    for _ in range(MOST_DRAWS * trials):
        trial = study.ask(distributions)
        drawn = {name: trial.params[name] for name in distributions}
        if (key := tuple(drawn.values())) not in scores:
            scores[key] = score(drawn | {name: grid[name][drawn[name]] for name in grid})
        study.tell(trial, scores[key])
        if len(scores) == trials:
            return


def _is_scale(values: Sequence[Any]) -> bool:
    return len(values) > 1 and all(type(value) in (int, float) for value in values)


def _distributions(grid: Grid, space: Space) -> Iterator[tuple[str, Any]]:
    """A grid's parameter is drawn as a place in its list, where numbers count as in order."""
    from optuna.distributions import CategoricalDistribution, FloatDistribution, IntDistribution

    for name, values in grid.items():
        places = range(len(values))
        yield (
            name,
            IntDistribution(0, places[-1])
            if _is_scale(values)
            else CategoricalDistribution(places),
        )
    for name, span in space.items():
        if span.is_whole:
            yield (
                name,
                IntDistribution(int(span.low), int(span.high), span.log, int(span.step or 1)),
            )
        else:
            yield name, FloatDistribution(span.low, span.high, span.log, span.step)


def _first(grid: Grid, space: Space, start: Point) -> Point:
    """The defaults, where they are among the values."""
    first: Point = {
        name: [*grid[name]].index(v) for name, v in start.items() if v in grid.get(name, ())
    }
    for name in start.keys() & space.keys():
        if (
            isinstance(value := start[name], int | float)
            and space[name].low <= value <= space[name].high
        ):
            first[name] = value
    return first


def on_edge(grid: Grid, space: Space, chosen: Point) -> list[str]:
    """The parameters for which a better value may lie beyond those searched. Nothing lies below 0,
    nor below a rank of 1."""

    def is_near(name: str, end: float) -> bool:
        if end == int(name == "rank") or name not in chosen:
            return False
        if (span := space.get(name)) is None:
            return chosen[name] == end
        scale: Callable[[float], float] = log if span.log else float
        return abs(scale(chosen[name]) - scale(end)) <= EDGE * (scale(span.high) - scale(span.low))

    ends = {name: (min(values), max(values)) for name, values in grid.items() if _is_scale(values)}
    ends |= {name: (span.low, span.high) for name, span in space.items()}
    return [name for name, both in ends.items() if any(is_near(name, end) for end in both)]
