"""What a container gives a layout, and what a layout gives the parser of cells."""

import re
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa

Row = Sequence[str]
Locate = Callable[[int], str]  # names a row for a message, as in "line 12"
SAMPLE_ROWS = 200  # tell the layout
PROFILE_ROWS = 5000  # tell the columns' roles, for which some items must come twice
GAPS = ("", "na", "n/a", "#n/a", "nan", "null", "none", "-", "?")  # never a number, in any layout
_OPPOSITES = (
    "true/false t/f yes/no y/n like/dislike liked/disliked up/down thumbsup/thumbsdown "
    "upvote/downvote positive/negative"
)
FLAGS = {word: 1 - n for pair in _OPPOSITES.split() for n, word in enumerate(pair.split("/"))}

_NUMBER = re.compile(r"[-+\u2212]?([0-9]+([.,][0-9]*)?|[.,][0-9]+)([eE][-+]?[0-9]+)?")
_TOTAL = re.compile(
    r"(?i)((grand |sub-?)?totals?( general| général)?|sum|summe|gesamt(summe|ergebnis)?|totaal"
    r"|totale|итого|合計|合计|总计|average|mean)(:.*| ?\(.*\))?"
)


def is_number(cell: str) -> bool:
    return bool(_NUMBER.fullmatch(cell))


def is_gap(cell: str) -> bool:
    return cell.lower() in GAPS


def flag_of(cell: str) -> int | None:
    """1 or 0 for a word such as true or dislike."""
    return FLAGS.get(re.sub(r"[ _-]", "", cell.lower()))


def number(cell: str) -> float:
    return float(cell.replace(",", ".").replace("\u2212", "-"))


def numbers(rows: Sequence[Row], column: int) -> list[float]:
    """The column's values, if it has nothing but numbers and gaps."""
    cells = [row[column] for row in rows if column < len(row) and not is_gap(row[column])]
    return [number(cell) for cell in cells] if all(map(is_number, cells)) else []


def is_note(row: Row) -> bool:
    """An empty row, a comment, or a title of one cell."""
    filled = [cell for cell in row if cell]
    if len(filled) == 1 and not is_number(filled[0]):
        return True
    return not filled or bool(re.match(r"[#%](\s|$)", row[0]))


def is_total(cell: str) -> bool:
    """Whether a cell is the label of a row that sums up the others."""
    return bool(_TOTAL.fullmatch(cell.strip()))


def renumbered(locate: Locate, rows: np.ndarray) -> Locate:
    """For a batch whose n-th pair came from row `rows[n]`."""
    return lambda index: locate(int(rows[index]))


def rows_from(first: int, word: str = "row") -> Locate:
    return lambda index: f"{word} {first + index}"


def text_array(cells: Sequence[str | None]) -> pa.Array:
    return pa.array(cells, pa.string())


class Grid(ABC):
    """A table of text. Rows are counted as in `sample`."""

    sample: list[list[str]]  # the first rows, trimmed, empty ones too
    named = False  # whether the container itself says that the first row holds names
    verbatim = False  # whether blanks around an id belong to it

    @abstractmethod
    def columns(
        self, start: int, width: int, wanted: list[int], least: int = 0
    ) -> Iterator[tuple[list[pa.Array], Locate]]:
        """Some columns of the rows from `start` on, which have from `least` to `width` cells."""

    def first_rows(self, count: int) -> list[list[str]]:
        """A longer `sample`, where the container has one."""
        return self.sample

    def ragged(self, start: int) -> Iterator[tuple[pa.ListArray, Locate]]:
        """The rows from `start` on, each as long as it is."""
        width = max(map(len, self.sample))
        for columns, locate in self.columns(start, width, list(range(width))):
            rows = zip(*(column.to_pylist() for column in columns), strict=True)
            yield pa.array(map(list, rows), pa.list_(pa.string())), locate

    def refuse_inexact_ids(self, column: int) -> None:
        """Raise if the container knows that this column cannot hold ids exactly."""
        return None

    @cached_property
    def filled(self) -> list[int]:
        """The sample's rows that are not notes."""
        return [
            n for n, row in enumerate(self.sample) if (self.named and n == 0) or not is_note(row)
        ]


@dataclass(frozen=True)
class Batch:
    """Some rows as text, by role: the user and item, and perhaps the rating, time and event."""

    cells: dict[str, pa.Array]
    locate: Locate
    verbatim_ids: bool = False  # otherwise blanks around an id are dropped
    counts: bool = False  # whether the rating's column is named as a count


@dataclass(frozen=True)
class Reading:
    """A layout's view of one grid."""

    layout: str
    taken: dict[str, str]  # by role: where it comes from, in words
    batches: Iterator[Batch]
    counts: bool = False
    positions: tuple[int, ...] = ()  # of the roles' columns, where they have any
    headed: bool = True
    sessions: Sequence[str] = ()  # the columns that could stand for a guest's id


class Growing:
    """An array that batches are added to. It grows in place, so no row is ever held twice."""

    def __init__(self, dtype: type) -> None:
        self._array: np.ndarray = np.empty(1 << 20, dtype)
        self.size = 0

    def add(self, values: np.ndarray) -> None:
        if (end := self.size + len(values)) > len(self._array):
            self._array.resize(end + end // 16, refcheck=False)
        self._array[self.size : end], self.size = values, end

    def finish(self) -> np.ndarray:
        self._array.resize(self.size, refcheck=False)
        return self._array
