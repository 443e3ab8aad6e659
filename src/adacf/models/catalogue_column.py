"""One column of a model's catalogue, as numbers, text, tags or flags, as a filter needs it."""

import operator
import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.cells import flag_of
from adacf.models.item_features.columns import Useless, tags_of, text_in, type_of
from adacf.models.item_features.quantities import (
    DAY_FIRST,
    MONTH_FIRST,
    format_of,
    plain_text,
    quantities,
)


@dataclass(frozen=True)
class CatalogueColumn:
    """Letter case never matters. An empty cell is neither equal to a value, nor above or below."""

    cells: pd.Series
    are_ids: bool = False  # they are text, even where they look like numbers

    def compared(self, holds: Callable[[Any, Any], Any], value: str | float) -> np.ndarray:
        if isinstance(value, bool) and holds is operator.eq:
            return self.flags == value
        if isinstance(value, str) and self._are_dates:
            return holds(self._numbers, self._seconds(value))
        if holds is operator.eq and (isinstance(value, str) or self._form is None):
            return self.is_among([str(value)])
        if self._form is None:
            raise ValueError(f"the column {self.cells.name!r} has neither numbers nor dates")
        if isinstance(value, str) or self._are_dates:
            like = "a quoted date, such as '2024-12-31'" if self._are_dates else "a number"
            raise ValueError(f"compare {self.cells.name!r} with {like}, and not with {value!r}")
        return holds(self._numbers, min(max(value, -sys.float_info.max), sys.float_info.max))

    def is_among(self, values: list[str | float]) -> np.ndarray:
        """For a column of tags, whether an item has any of them."""
        found = np.zeros(len(self.cells), bool)
        for value in values:
            if isinstance(value, str) and not self._are_dates:
                found[self._items_by_text.get(plain_text(value).casefold(), [])] = True
            else:
                found |= self.compared(operator.eq, value)
        return found

    def contains(self, value: str | float) -> np.ndarray:
        """A whole tag, or any part of a text."""
        if self._type[0] == "tags":
            return self.is_among([str(value)])
        part = plain_text(str(value)).casefold()
        return np.array([part in text for text in self._texts], bool)

    @cached_property
    def flags(self) -> np.ndarray:
        """True for yes and its like, and for a number above 0."""
        if self._form is not None and not self._are_dates:
            return self._numbers > 0
        flags = {text: flag_of(text) if text else False for text in set(self._texts)}
        if None in flags.values():
            raise ValueError(
                f"the column {self.cells.name!r} is not yes or no; compare it with a value"
            )
        return np.array([flags[text] for text in self._texts], bool)

    @cached_property
    def _form(self) -> str | None:
        if self.are_ids:
            return None
        return "" if self.cells.isna().all() else format_of(self.cells)

    @property
    def _are_dates(self) -> bool:
        return self.cells.dtype.kind == "M" or self._form in (DAY_FIRST, MONTH_FIRST)

    @cached_property
    def _numbers(self) -> np.ndarray:
        return quantities(self.cells, self._form or "")

    def _seconds(self, date: str) -> float:
        try:
            return pd.to_datetime(date, format="ISO8601", utc=True).timestamp()
        except ValueError:
            raise ValueError(f"write a date as '2024-12-31', and not as {date!r}") from None

    @cached_property
    def _type(self) -> tuple[str, str]:
        try:
            return ("text", "") if self.are_ids else type_of(str(self.cells.name), self.cells)
        except Useless:
            return "text", ""

    @cached_property
    def _texts(self) -> list[str]:
        return [text_in(cell).casefold() for cell in self.cells]

    @cached_property
    def _items_by_text(self) -> dict[str, list[int]]:
        kind, form = self._type
        items: dict[str, list[int]] = {}
        for item, (cell, text) in enumerate(zip(self.cells, self._texts, strict=True)):
            for key in {text, *(tags_of(cell, form) if kind == "tags" else ())}:
                items.setdefault(key, []).append(item)
        return items
