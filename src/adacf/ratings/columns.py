"""Finding the user, item and rating among a table's columns."""

import re
from collections.abc import Mapping, Sequence

Choices = Mapping[str, str | int | None]  # by role: a name, a position from 1, or None to find it

# A name in the first group of its role wins over one in the second.
_USUAL_NAMES = {
    "user": (
        "user uid usr customer reviewer member reader visitor client person rater student",
        "u account profile profilename author name",
    ),
    "item": (
        "item iid movie film product book isbn asin joke song track business anime game article "
        "recipe sku content",
        "i mid pid title movietitle booktitle artist place restaurant",
    ),
    "rating": (
        "rating bookrating movierating userrating starrating stars star overall",
        "r score reviewscore value rate grade vote preference label",
    ),
}
_SUFFIXES = ("id", "ids", "idx", "index", "no", "number", "key", "", "s", "name")


def _plain(name: str) -> str:
    # RecBole-style headers carry a type, as in "user_id:token".
    return re.sub(r"[\W_]+", "", re.sub(r":(token|float)$", "", name.casefold()))


def _candidates(names: Sequence[str], role: str) -> list[int]:
    plain = [_plain(name) for name in names]
    for group in _USUAL_NAMES[role]:
        for suffix in ("", "s", "value") if role == "rating" else _SUFFIXES:
            usual = {stem + suffix for stem in group.split()}
            if found := [column for column, name in enumerate(plain) if name in usual]:
                return found
    return []


def _named(names: Sequence[str], choice: str) -> list[int]:
    exact = [column for column, name in enumerate(names) if name == choice.strip()]
    wanted = choice.strip().casefold()
    return exact or [column for column, name in enumerate(names) if name.casefold() == wanted]


def option(role: str) -> str:
    return f"--{role}-column ({role}= in Python)"


def known_roles(names: Sequence[str], choices: Choices) -> int:
    """For how many roles this row holds a usual or a chosen name."""
    return sum(
        bool(_candidates(names, role) or (isinstance(choice, str) and _named(names, choice)))
        for role, choice in choices.items()
    )


def position(choice: str | int, role: str, width: int) -> int:
    if isinstance(choice, str) and not choice.isdecimal():
        raise ValueError(f"no column is named {choice!r}; {option(role)} also takes a position")
    if not 1 <= int(choice) <= width:
        raise ValueError(f"{option(role)} is {choice}, but the columns are numbered 1 to {width}")
    return int(choice) - 1


def find_columns(names: Sequence[str], choices: Choices) -> list[int]:
    """The column of each role, given the header."""
    listed = ", ".join(map(repr, names[:12])) + (", ..." if len(names) > 12 else "")
    found: dict[str, int] = {}
    for role, choice in sorted(choices.items(), key=lambda pair: pair[1] is None):
        if choice is None:
            matches = [c for c in _candidates(names, role) if c not in found.values()]
        elif not (matches := _named(names, choice) if isinstance(choice, str) else []):
            if isinstance(choice, str) and not choice.isdecimal():
                raise ValueError(f"no column is named {choice!r}; the columns are {listed}")
            matches = [position(choice, role, len(names))]
        if len(matches) != 1:
            raise ValueError(
                f"{'several' if matches else 'none'} of the columns {listed} could be the {role}; "
                f"name it with {option(role)}"
            )
        found[role] = matches[0]
    return distinct([found[role] for role in choices])


def distinct(columns: list[int]) -> list[int]:
    if len(set(columns)) < len(columns):
        raise ValueError("one column is chosen for two roles; name each of user, item and rating")
    return columns
