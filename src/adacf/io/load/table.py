"""What every container gives: Arrow columns in batches, and the first rows as text."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from itertools import pairwise

import numpy as np
import pyarrow as pa

from adacf.io.cells import is_note
from adacf.io.column import Locate, as_text, is_list, text_rows

SAMPLE_ROWS = 200  # tell the layout
PROFILE_ROWS = 5000  # tell the columns' roles, for which some items must come twice
SAMPLE_CELLS, FEWEST_SAMPLE_ROWS = 100_000, 20  # a very wide table shows fewer rows
ROWS_PER_BATCH = 1 << 20
MOST_COLUMNS = 50_000  # of a file; each costs about as much as a thousand rows
# A sheet, or records whose fields differ, are held as a full rectangle, however little is filled.
MOST_CELLS = 100_000_000
FREE_CELLS = 4_000_000  # beyond this, 1 in SPARSEST must be filled
SPARSEST = 1000

Batches = Iterator[tuple[list[pa.Array], Locate]]


def check_width(columns: int) -> None:
    if columns > MOST_COLUMNS:
        raise ValueError(
            f"it has {columns:,} columns, beyond the limit of {MOST_COLUMNS:,}; write one pair a "
            "row, or a sparse matrix"
        )


def is_too_large(cells: int, filled: int) -> bool:
    return cells > min(MOST_CELLS, max(FREE_CELLS, SPARSEST * filled))


def sample_height(rows: int, width: int) -> int:
    return min(rows, max(FEWEST_SAMPLE_ROWS, SAMPLE_CELLS // max(1, width)))


def rows_from(first: int, word: str = "row") -> Locate:
    return lambda index: f"{word} {first + index}"


def renumbered(locate: Locate, rows: np.ndarray) -> Locate:
    """For a batch whose n-th row came from row `rows[n]`."""
    return lambda index: locate(int(rows[index]))


class Table(ABC):
    """Rows are counted as in `sample`."""

    # Whether the first row holds names; None where the container does not say.
    named: bool | None = None
    verbatim = False  # whether blanks around an id belong to it

    @abstractmethod
    def first_rows(self, count: int) -> list[list[str]]:
        """As trimmed text, empty rows too."""

    @abstractmethod
    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        """Some columns of the rows from `start` on, which have from `least` to `width` cells."""

    def ragged(self, start: int) -> Iterator[tuple[pa.ListArray, Locate]]:
        """The rows from `start` on as lists of text. A cell that is a list gives its entries."""
        width = max(map(len, self.sample))
        for columns, locate in self.columns(start, width, list(range(width))):
            height = len(columns[0])
            cells, rows = zip(*map(_entries, columns), strict=True)
            owners = np.concatenate(rows)
            offsets = np.append(0, np.cumsum(np.bincount(owners, minlength=height)))
            in_rows = pa.concat_arrays(cells).take(np.argsort(owners, kind="stable"))
            yield pa.ListArray.from_arrays(offsets, in_rows), locate

    @cached_property
    def sample(self) -> list[list[str]]:
        return self.first_rows(SAMPLE_ROWS)

    @property
    def is_blank(self) -> bool:
        return not any(map(any, self.sample))

    @cached_property
    def filled(self) -> list[int]:
        """The sample's rows that are not notes."""
        return [
            n for n, row in enumerate(self.sample) if (self.named and n == 0) or not is_note(row)
        ]


def _entries(column: pa.Array) -> tuple[pa.Array, np.ndarray]:
    """As text, with the row of each."""
    if not is_list(column.type):
        return as_text(column), np.arange(len(column))
    lengths = column.value_lengths().fill_null(0).to_numpy()
    return as_text(column.flatten()), np.repeat(np.arange(len(column)), lengths)


class MemoryTable(Table):
    """Columns that are at hand. A message calls a row by the `word`, and counts from `first`."""

    def __init__(
        self, arrays: list[pa.Array], names: list[str] | None, word: str = "row", first: int = 1
    ) -> None:
        self.arrays, self.names, self._word, self._first = arrays, names, word, first
        self.named = names is not None
        self._header = [] if names is None else [names]

    def first_rows(self, count: int) -> list[list[str]]:
        count = sample_height(count, len(self.arrays))
        return self._header + text_rows([array[:count] for array in self.arrays])

    def columns(self, start: int, width: int, wanted: list[int], least: int = 0) -> Batches:
        first, end = start - len(self._header), len(self.arrays[0])
        # Of equal sizes, so that the last is long enough to show any closing totals.
        bounds = np.linspace(first, end, 2 + (end - first) // ROWS_PER_BATCH).astype(int)
        for top, bottom in pairwise(bounds.tolist()):
            yield (
                [self.arrays[c][top:bottom] for c in wanted],
                rows_from(self._first + top, self._word),
            )
