"""What every layout gives: batches of one pair a row."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import pyarrow as pa

from adacf.io.column import Locate


@dataclass(frozen=True)
class Batch:
    """Some rows, by role: the user and item, and perhaps the rating, time and event."""

    cells: dict[str, pa.Array]
    locate: Locate
    verbatim_ids: bool = False  # otherwise blanks around an id are dropped
    counts: bool = False  # whether the rating's column is named as a count


@dataclass(frozen=True)
class Reshaped:
    """A layout's view of one table."""

    layout: str
    taken: dict[str, str]  # by role: where it comes from, in words
    batches: Iterator[Batch]
    counts: bool = False
    positions: tuple[int, ...] = ()  # of the roles' columns, where they have any
    headed: bool = True
    names: Mapping[str, str] = field(
        default_factory=dict
    )  # of the roles' columns, if they have any
    sessions: Sequence[str] = ()  # the columns that could stand for a guest's id
    is_ordered: bool = False  # whether the order of a user's rows stands for their times
