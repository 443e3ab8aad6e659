"""Which rows of a log count, and for how much: event types, guests and closing totals."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import NoReturn

import numpy as np
import pyarrow.compute as pc

from adacf.io.cells import GAPS, flag_of, is_gap, is_total, text_array
from adacf.io.column import Column
from adacf.io.names import name_words
from adacf.io.options import Options, option, type_key, warn

# What exports put in place of a guest's id.
PLACEHOLDERS = (
    *GAPS, "<na>", "\\n", "nil", "undefined", "unknown", "(not set)", "guest", "anonymous", "anon",
    "00000000-0000-0000-0000-000000000000",
)  # fmt: skip
_USUAL_TYPE = re.compile(
    r"view|click|cart|basket|purchas|transaction|checkout|wishlist|favou?rite|impression|bookmark"
    r"|\b(pv|fav|buy|order|play|listen|watch|like|share|download|skip|return|refund)(ed|s)?\b"
)
_UNDOING_TYPE = re.compile(
    r"\b(remov|refund|cancel|delet|dislike|downvot|unfav)\w*"
    r"|\b(return|un(like|follow|save|subscribe|cart)|thumbs? down)(e?d|s)?\b"
)
_SHOWING_TYPE = re.compile(r"\b(impress|expos)\w*|\b(imp|shown|displayed|served)s?\b")
MOST_NAMED = 12


def is_usual_type(text: str) -> bool:
    return len(name_words(text).split()) <= 4 and bool(_USUAL_TYPE.search(name_words(text)))


def _undoes(text: str) -> bool:
    """A single letter, such as N, may be any code."""
    return bool(_UNDOING_TYPE.search(name_words(text))) or (len(text) > 1 and flag_of(text) == 0)


def _only_shows(text: str) -> bool:
    return bool(_SHOWING_TYPE.search(name_words(text)))


def warn_of_total(cells: Iterable[str]) -> None:
    row = ", ".join(filter(None, cells))[:80]
    warn(f"the closing row ({row}) sums up the others, and is left out")


def closing_totals(ends: dict[str, list[str]]) -> int:
    """How many of a table's last rows, which come by role, sum up the others or are empty."""
    users, count = [user.strip() for user in ends["user"]], 0
    for row in reversed(range(len(users))):
        user, item = users[row], ends["item"][row].strip()
        unowned = is_gap(user) and (is_gap(item) or is_total(item))
        labelled = (
            is_total(user) and users.count(user) == 1 and (is_gap(item) or "total" in user.lower())
        )
        if (
            row == 0
            or not (unowned or labelled)
            or (user and item and not (is_total(user) or is_total(item)))
        ):
            break
        if filled := [cells[row].strip() for cells in ends.values() if cells[row].strip()]:
            warn_of_total(filled)
        count += 1
    return count


class RowFilter:
    """Keeps and weighs rows batch by batch, and counts what it leaves out."""

    def __init__(self, options: Options) -> None:
        self.options, self.weights = options, options.type_weights
        self.types: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()
        self.anonymous = self.itemless = 0

    def without_guests(self, users: Column, kept: np.ndarray) -> np.ndarray:
        """The kept rows, less those of guests."""
        if not self.options.skip_anonymous:
            return kept
        names = pc.utf8_lower(pc.utf8_trim_whitespace(users.distinct))
        guests = users.by_row(pc.is_in(names, text_array(PLACEHOLDERS)))
        self.anonymous += int(np.count_nonzero(guests & kept))
        return kept & ~guests

    def event_weights(
        self, events: Column, kept: np.ndarray, has_item: np.ndarray, values: str | None
    ) -> np.ndarray:
        """Each row's weight, which is 0 if it is left out. `values` are "counts" or "ratings".

        Unless the caller says otherwise, a removal or a return is no interaction, and subtracts
        from a count. An impression is left out, since the user did nothing, and so is a row
        about no item, such as a login.
        """
        names = events.distinct.to_pylist()
        if self.weights is not None:
            weights = [self.weights.get(type_key(name), 0.0) for name in names]
        else:
            undone = {None: 0.0, "counts": -1.0, "ratings": 1.0}[values]
            weights = [undone if _undoes(name) else 1.0 for name in names]
            if values != "ratings":
                weights = [
                    0.0 if _only_shows(n) else w for n, w in zip(names, weights, strict=True)
                ]
        rows = np.bincount(events.codes[kept], minlength=len(names))
        for name, weight, count in zip(names, weights, rows.tolist(), strict=True):
            if count:
                (self.types if weight else self.dropped)[name] += count
        each = events.by_row(np.array(weights)) * kept
        self.itemless += int(np.count_nonzero(each[~has_item]))
        return each * has_item

    @property
    def left_out(self) -> dict[str, int]:
        counts = {
            "anonymous": self.anonymous,
            "other types": self.dropped.total(),
            "no item": self.itemless,
        }
        return {reason: int(count) for reason, count in counts.items() if count}

    def refuse_empty(self) -> NoReturn:
        """Say why no row is left."""
        if self.dropped:
            raise ValueError(f"no row has a type that counts; they are {_tally(self.dropped)}")
        if self.anonymous:
            raise ValueError("no row has a user")
        raise ValueError("it holds no ratings")

    def notes(self, column: str | None) -> Iterator[str]:
        if self.anonymous:
            yield f"{self.anonymous:,} rows without a user are left out"
        if self.itemless:
            yield f"{self.itemless:,} events without an item are left out"
        left_out = (
            f"{self.dropped.total():,} rows are left out, of the types {_tally(self.dropped)}"
        )
        if self.weights is None and (len(self.types) > 1 or self.dropped):
            note = f"{column} has the event types {_tally(self.types)}, which all count alike"
            if self.dropped:
                note += f", and {left_out}"
            yield f"{note}; choose and weigh types with {option('weights')}"
        elif self.dropped:
            yield f"by {column}, {left_out}"
        seen = {type_key(name) for name in self.types + self.dropped}
        for name in sorted((self.weights or {}).keys() - seen):
            yield f"no row has the type {name!r}, which has a weight"


def _tally(types: Counter[str]) -> str:
    named = (f"{name[:40]!r} ({count:,})" for name, count in types.most_common(MOST_NAMED))
    return ", ".join(named) + (", ..." if len(types) > MOST_NAMED else "")


def weighted(values: np.ndarray, weights: np.ndarray) -> np.ndarray:
    """A return subtracts, whether or not its quantity has a minus sign."""
    return np.where(weights < 0, np.abs(values), values) * weights
