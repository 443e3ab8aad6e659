"""What a caller can say of a file, and how the reader speaks of what it assumed."""

import codecs
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from numbers import Real
from typing import Any

import numpy as np

from adacf.io.cells import is_number, number
from adacf.warn import warn as warn_caller

LINE_LAYOUTS = ("lists", "sequences", "baskets")  # any number of items a line
LAYOUTS = ("rows", "wide", *LINE_LAYOUTS)
DUPLICATES = ("keep", "last", "sum")
ColumnRef = str | int | None  # a name, a position from 1, None to find it, or False for none


class RatingsFileWarning(UserWarning):
    """The data was read, with an assumption or a loss that its owner should know of."""


def warn(message: str) -> None:
    warn_caller(message, RatingsFileWarning)


class AmbiguityError(ValueError):
    """The data could mean several things. The message says what was seen, and what settles it."""

    def __init__(self, finding: str, remedy: str) -> None:
        super().__init__(finding, remedy)
        self.finding = finding

    def __str__(self) -> str:
        return "; ".join(self.args)


def warn_of_assumption(finding: str, remedy: str) -> None:
    """Where the likelier meaning is taken."""
    warn(f"{finding}; {remedy}")


def option(name: str) -> str:
    """An option as both kinds of user know it."""
    return f"{_flag(name)} ({name}= in Python)"


def _flag(name: str) -> str:
    is_column = name in ("user", "item", "rating", "time", "event", "title", "rank", "score")
    return f"--{name}-column" if is_column else f"--{name.replace('_', '-')}"


@contextmanager
def advising(function: str, prefix: str = "") -> Iterator[None]:
    """For a caller who did not call the reader: an error says which function takes the option that
    it advises. With `prefix`, it names the flag that reaches this file, and not the main one."""
    try:
        yield
    except ValueError as fault:
        text = re.sub(r"(=\w*) in Python\)", rf"\1 of adacf.{function})", str(fault))
        text = re.sub(rf"(?<![-\w])--(?=({'|'.join(TABLE_FLAGS)})\b)", f"--{prefix}", text)
        if text == str(fault):
            raise
        raise ValueError(text) from None


TABLE_FLAGS = ("user-column", "item-column", "layout", "delimiter", "decimal", "header", "member")
NO_RATING = "--no-rating (rating=False in Python)"


@dataclass(frozen=True, kw_only=True)
class Options:
    user: ColumnRef = None
    item: ColumnRef = None
    rating: ColumnRef = None
    time: ColumnRef = None
    layout: str | None = None
    missing: Any = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    member: str | None = None
    event: ColumnRef = None
    weights: Any = None
    duplicates: str | None = None
    skip_anonymous: bool | None = None
    day_first: bool | None = None
    earlier: Mapping[str, Any] = field(default_factory=dict)  # a `Ratings.reading`, to read alike
    known_items: frozenset[str] = frozenset()  # a catalogue's ids, which the items should match
    recommendations: bool = False  # whether a rank or a score takes the rating's place
    rank: ColumnRef = None
    score: ColumnRef = None
    catalogue: bool = False  # whether the table has a row for each item, and no users
    title: ColumnRef = None  # of a catalogue

    def __post_init__(self) -> None:
        if self.duplicates not in (None, *DUPLICATES):
            raise ValueError(
                f"duplicates must be one of {', '.join(DUPLICATES)}, not {self.duplicates!r}"
            )
        if self.type_weights is not None and self.event is False:
            raise ValueError("weights are for the types in an event column, so there must be one")
        for role, choice in (self.choices | {"event": self.event}).items():
            if choice is True or (choice is False and role in ("user", "item")):
                raise ValueError(f"{role} must be a column's name or position, not {choice}")
        if self.layout not in (None, *LAYOUTS):
            raise ValueError(f"layout must be one of {', '.join(LAYOUTS)}, not {self.layout!r}")
        if self.decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {self.decimal!r}")
        if self.delimiter is not None and (
            not self.delimiter or set(self.delimiter) & set('"\r\n')
        ):
            raise ValueError(f"{self.delimiter!r} cannot be a delimiter")
        try:
            "a".encode(codecs.lookup(self.encoding or "utf-8").name)
        except LookupError:
            raise ValueError(f"{self.encoding!r} is not a known text encoding") from None

    @property
    def all_choices(self) -> dict[str, ColumnRef]:
        """`choices`, with the roles that only some tables have."""
        return self.choices | {"event": self.event, "rank": self.rank, "score": self.score}

    @property
    def choices(self) -> dict[str, ColumnRef]:
        return {"user": self.user, "item": self.item, "rating": self.rating, "time": self.time}

    @property
    def names_columns(self) -> bool:
        """Whether the caller has pointed at a column that only a table of pairs has."""
        choices = self.item, self.rating, self.time, self.event, self.weights
        return any(choice is not None and choice is not False for choice in choices)

    @property
    def has_lists(self) -> bool:
        return self.layout in LINE_LAYOUTS

    @property
    def weighs(self) -> bool:
        """Whether the types have weights, and are not just chosen by a list."""
        return isinstance(self.weights, Mapping)

    @property
    def type_weights(self) -> dict[str, float] | None:
        """By `type_key`."""
        if (given := self.weights) is None:
            return None
        if not self.weighs:
            given = dict.fromkeys(
                given if np.iterable(given) and not isinstance(given, str) else [given], 1
            )
        for name, weight in given.items():
            if not (isinstance(weight, Real) and np.isfinite(float(weight))):
                raise ValueError(f"the weight of {name!r} must be a finite number, not {weight!r}")
        if not any(weight > 0 for weight in given.values()):
            raise ValueError("weights must give at least one type a weight above 0")
        return {type_key(name): float(weight) for name, weight in given.items()}

    @property
    def markers(self) -> list[str]:
        """What stands for "not rated", as text. NaN and None stand for an empty cell too."""
        if self.missing is None or self.missing is False:
            return []
        several = np.iterable(self.missing) and not isinstance(self.missing, str)
        texts = []
        for marker in self.missing if several else [self.missing]:
            is_gap = marker is None or marker != marker
            texts += ["", "nan"] if is_gap else [str(marker).strip().lower()]
        return texts

    @property
    def marked_values(self) -> list[float]:
        """The markers that are numbers, which match however they are written."""
        return [number(marker) for marker in self.markers if is_number(marker)]


def type_key(name: object) -> str:
    """One form for an event type, however a container or a caller spells it."""
    text = str(name).strip().casefold()
    return {"true": "1", "false": "0"}.get(text, text.removesuffix(".0"))


def as_flags(options: dict[str, Any]) -> list[str]:
    """Keywords of `read_ratings`, as the command line takes them."""
    flags = []
    for name, value in options.items():
        if value is True:
            flags.append(f"--{name.replace('_', '-')}")
        elif value is False:
            flags.append(f"--no-{name.replace('_', '-')}")
        elif isinstance(value, Mapping):
            flags += [f"{_flag(name)}={key}={v}" for key, v in value.items()]
        else:
            flags += [f"{_flag(name)}={v}" for v in (value if isinstance(value, list) else [value])]
    return flags


MARKER_OR_RATING = (
    f"if that means not rated, give it to {option('missing')}, and if it is a rating, give "
    "--no-missing (missing=False in Python)"
)
