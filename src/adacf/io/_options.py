"""What a caller can say of a file, and how the reader speaks of what it assumed."""

import codecs
import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np

from adacf.io._grid import is_number, number

LAYOUTS = ("rows", "wide", "lists")
Column = str | int | None  # a name, a position from 1, None to find it, or False for none


class RatingsFileWarning(UserWarning):
    """The data was read, with an assumption or a loss that its owner should know of."""


def warn(message: str) -> None:
    warnings.warn(message, RatingsFileWarning, stacklevel=4)


def option(name: str) -> str:
    """An option as both kinds of user know it."""
    return f"{_flag(name)} ({name}= in Python)"


def _flag(name: str) -> str:
    return f"--{name}-column" if name in ("user", "item", "rating", "time") else f"--{name}"


NO_RATING = "--no-rating (rating=False in Python)"


@dataclass(frozen=True)
class Options:
    user: Column = None
    item: Column = None
    rating: Column = None
    time: Column = None
    layout: str | None = None
    missing: Any = None
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    header: bool | None = None
    member: str | None = None

    def __post_init__(self) -> None:
        for role, choice in self.choices.items():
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
    def choices(self) -> dict[str, Column]:
        return {"user": self.user, "item": self.item, "rating": self.rating, "time": self.time}

    @property
    def names_columns(self) -> bool:
        """Whether the caller has pointed at an item or rating column, and so at one row a pair."""
        return any(c is not None and c is not False for c in (self.item, self.rating, self.time))

    @property
    def markers(self) -> list[str]:
        """What stands for "not rated", as text. NaN and None stand for an empty cell too."""
        if self.missing is None:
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


def as_flags(options: dict[str, Any]) -> list[str]:
    """Keywords of `read_ratings`, as the command line takes them."""
    flags = []
    for name, value in options.items():
        if isinstance(value, bool):
            flags.append(f"--{'' if value else 'no-'}{name}")
        else:
            flags += [f"{_flag(name)}={v}" for v in (value if isinstance(value, list) else [value])]
    return flags
