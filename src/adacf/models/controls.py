"""A shop's controls on a list. They are steps after the scores, and the same for every model."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import repeat
from numbers import Real
from typing import Any, Self

import numpy as np
import pandas as pd

from adacf.models.fitted import Fitted
from adacf.models.top_n import ListRequest, ScoredItems, unit_rows

POOL_PER_PLACE, MOST_SPARE = 5, 200  # diversity chooses among the best so many


@dataclass(frozen=True)
class Controls:
    fitted: Fitted
    request: ListRequest
    factors: np.ndarray | None = None  # by item
    diversity: float = 0.0

    @classmethod
    def of(
        cls,
        fitted: Fitted,
        request: ListRequest,
        where: str | None = None,
        boost: Any = None,
        diversity: float = 0.0,
    ) -> Self:
        if where is not None:
            if not isinstance(where, str):
                raise ValueError(f'where must be a text, such as "price < 20", not {where!r}')
            request = replace(request, allowed=request.allowed & fitted.catalogue.matching(where))
        if not (isinstance(diversity, int | float | Real) and 0 <= diversity <= 1):
            raise ValueError(f"diversity must be from 0 to 1, not {diversity!r}")
        return cls(fitted, request, None if boost is None else _factors(fitted, boost), diversity)

    def lists(self, find: Callable[[ListRequest], Iterable[ScoredItems]]) -> Iterable[ScoredItems]:
        """`find` gives a model's own lists for a request."""
        request, factors = self.request, self.factors
        if factors is None and not self.diversity:
            return find(request)
        pool = request.n
        if self.diversity:
            pool += min((POOL_PER_PLACE - 1) * request.n, MOST_SPARE)
        if factors is None:
            lists = map(self._supported, find(replace(request, n=pool)))
        else:
            # Any item that rises may reach the list, and each that sinks may leave a place.
            rising, sinking = np.flatnonzero(factors > 1), np.count_nonzero(factors < 1)
            others = find(replace(request.without(rising), n=pool + int(sinking)))
            risen = find(replace(request.within(rising), n=len(rising)))
            lists = map(_boosted, map(self._supported, others), risen, repeat(factors))
        return (self._diverse(found.take(slice(pool))) for found in lists)

    def _supported(self, found: ScoredItems) -> ScoredItems:
        """Without the rare items that are there only because more than n were asked for."""
        is_rare = ~self.request.prefers(found.items)
        places = self.request.n - np.count_nonzero(~is_rare)
        return found.take(~is_rare | (np.cumsum(is_rare) <= places))

    def _diverse(self, found: ScoredItems) -> ScoredItems:
        """Maximal marginal relevance (Carbonell and Goldstein 1998).

        Relevance goes by the place in the model's list, since models' scores have no common scale.
        Similarities add up, so that a third colour of one product costs more than a second.
        """
        size = len(found.items)
        if not self.diversity or size < 2:
            return found
        unit = unit_rows(self.fitted.scorer.item_vectors(found.items))
        relevance = (1 - self.diversity) * (1 - np.log1p(np.arange(size)) / np.log(size))
        chosen, crowding = [0], np.zeros(size)
        for _ in range(min(self.request.n, size) - 1):
            relevance[chosen[-1]] = -np.inf
            crowding += np.maximum(unit @ unit[chosen[-1]], 0) ** 2
            chosen.append(int((relevance - self.diversity * crowding).argmax()))
        return found.take(np.array(chosen))


def boosts_in(texts: Iterable[str]) -> dict[str, float]:
    """From a command line or a URL."""
    boosts = {}
    for text in texts:
        item, _, factor = text.rpartition("=")
        try:
            boosts[item] = float(factor if item else "")
        except ValueError:
            raise ValueError(f"a boost is ITEM=FACTOR, such as 318=2, not {text!r}") from None
    return boosts


def _factors(fitted: Fitted, boost: Any) -> np.ndarray | None:
    if not isinstance(boost, Mapping | pd.Series):
        raise ValueError(f"boost must map items to factors, as in {{item: 2.0}}, not {boost!r}")
    given = dict(boost.items())
    for item, factor in given.items():
        if not (isinstance(factor, Real) and 0 < float(factor) < np.inf):
            raise ValueError(f"the boost of {str(item)!r} must be a number above 0, not {factor!r}")
    if not given:
        return None
    factors = np.ones(len(fitted.items.ids) + 1)  # the last is for unknown ids
    factors[fitted.items.find_or_warn([*given], "cannot be boosted")] = [*given.values()]
    return factors[:-1]


def _boosted(some: ScoredItems, others: ScoredItems, factors: np.ndarray) -> ScoredItems:
    """A negative score is divided, so that a factor above 1 always raises an item."""
    items, scores = (np.append(*both) for both in zip(some, others, strict=True))
    scores = scores * factors[items] ** np.sign(scores)
    return ScoredItems(items, scores).take(np.argsort(-scores, kind="stable"))
