"""What a table's first rows show of each column: its type, its cardinality, what it depends on."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np
import pandas as pd

from adacf.io.cells import Row, flag_of, is_gap, is_number, number
from adacf.io.times import are_serial_dates, is_date, look_like_times

Type = Literal["empty", "date", "clock", "number", "flag", "text"]
_CLOCK = re.compile(r"(?i)[0-9]{1,2}(:[0-9]{2}){1,2}(\.[0-9]+)? ?([ap]m)?")


@dataclass(frozen=True, eq=False)
class Profile:
    """Of one column. Each fact is worked out when it is first needed."""

    position: int
    name: str | None
    rows: Sequence[Row]

    def __str__(self) -> str:
        return repr(self.name[:40]) if self.name else f"column {self.position + 1}"

    @cached_property
    def _encoded(self) -> tuple[np.ndarray, list[str]]:
        cells = [row[self.position] if self.position < len(row) else "" for row in self.rows]
        codes, texts = pd.factorize(np.array(cells, object))
        filled = np.array([not is_gap(text) for text in texts], bool)
        return np.where(filled, np.cumsum(filled) - 1, -1)[codes], texts[filled].tolist()

    @property
    def codes(self) -> np.ndarray:
        """For each row, its place in `distinct`, or -1 for a gap."""
        return self._encoded[0]

    @property
    def distinct(self) -> list[str]:
        return self._encoded[1]

    @property
    def cardinality(self) -> int:
        return len(self.distinct)

    @property
    def filled(self) -> int:
        return int(np.count_nonzero(self.codes >= 0))

    @cached_property
    def type(self) -> Type:
        if not self.distinct:
            return "empty"
        if all(map(is_number, self.distinct)):
            return "number"
        if all(flag_of(text) is not None for text in self.distinct):
            return "flag"
        if all(map(is_date, self.distinct)):
            return "date"
        return "clock" if all(map(_CLOCK.fullmatch, self.distinct)) else "text"

    @cached_property
    def numbers(self) -> np.ndarray:
        """Those of the filled rows; none if the column has anything else."""
        if self.type != "number":
            return np.empty(0)
        return np.array([*map(number, self.distinct)])[self.codes[self.codes >= 0]]

    @property
    def has_fractions(self) -> bool:
        return bool((self.numbers[np.isfinite(self.numbers)] % 1).any())

    def is_scale(self, top: float) -> bool:
        """Whether it holds numbers no larger than this."""
        return self.type == "number" and bool(np.abs(self.numbers).max() <= top)

    @cached_property
    def may_be_times(self) -> bool:
        """Dates, Unix times, or a spreadsheet's serial dates. Ids can look like the last two."""
        return look_like_times(self.distinct) or are_serial_dates(self.numbers)

    def _agreement(self, key: "Profile", across: "Profile | None") -> tuple[int, int, np.ndarray]:
        """How many rows repeat a key, how many of those bring another value, and the values."""
        columns = [key.codes, self.codes, *([] if across is None else [across.codes])]
        rows = np.column_stack(columns)[(key.codes >= 0) & (self.codes >= 0)]
        rows = rows if across is None else np.unique(rows, axis=0)
        keys = len(np.unique(rows[:, 0]))
        pairs = len(np.unique(rows[:, 0] * self.cardinality + rows[:, 1]))
        return len(rows) - keys, pairs - keys, rows[:, 1]

    def varies_within(self, key: "Profile") -> bool:
        """Whether rows with the same key differ here, in more than a few slips."""
        repeats, differing, _ = self._agreement(key, None)
        return differing > 0.02 * repeats

    def is_listed_for(self, key: "Profile") -> bool:
        """Whether most rows that repeat a key are there to bring another value, as tags are."""
        repeats, differing, _ = self._agreement(key, None)
        return differing > 0.5 * repeats

    def depends_on(self, key: "Profile", across: "Profile | None" = None) -> bool:
        """Whether the key fixes this column's value, more often than chance can explain.

        Rows that are equal in `across` too are no evidence. Where few keys repeat, the bar is
        higher, since ratings of one item or by one user do resemble each other.
        """
        repeats, differing, values = self._agreement(key, across)
        if repeats == 0 or differing > 0.02 * repeats:
            return False
        chance = float(np.square(np.bincount(values) / len(values)).sum())
        level = 0.01 if 3 * repeats >= len(values) else 1e-6
        return chance < 0.9 and chance ** (repeats - differing) < level


@dataclass(frozen=True)
class Head:
    start: int  # the first row of data
    width: int
    names: list[str] | None
    data: list[Row]  # the first rows

    @cached_property
    def columns(self) -> list[Profile]:
        names: list[str | None] = [*self.names] if self.names else [None] * self.width
        return [Profile(position, name, self.data) for position, name in enumerate(names)]
