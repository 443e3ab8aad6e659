"""Which column is the user, the item, the rating, the time and the event.

Names, or without a header the order, propose a column for each role. Its profile may object.

The profile refuses an author, a title, an order number or a time as the user; a column that the
item or the user determines, such as a price, as the rating, unless its name is unmistakable; and a
time of day alone, or a date of the item, as the time. Of several columns of items, the one that a
given catalogue knows is taken.
"""

import re
from collections.abc import Iterable

import numpy as np

from adacf.io.cells import Row, is_gap, is_number, numbers
from adacf.io.clock import holds_clocks, holds_days
from adacf.io.events import is_usual_type
from adacf.io.names import (
    ambiguous_role,
    chosen_columns,
    column_position,
    is_unmistakable,
    known_roles,
    name_words,
    normalized_name,
    ranked_columns,
    require_distinct,
    usual_columns,
)
from adacf.io.options import (
    NO_RATING,
    AmbiguityError,
    Options,
    option,
    type_key,
    warn_of_assumption,
)
from adacf.io.order import ORDER_ROLES, order_column
from adacf.io.profile import Head, Profile
from adacf.io.times import in_seconds, look_like_times, unit_of

NAME_THEM = "name the columns with --user-column, --item-column and --rating-column"
UNUSUAL_DELIMITER = f"if they are separated unusually, give {option('delimiter')}"
ROLES = ("user", "item", "rating", *ORDER_ROLES, "time", "clock", "event")
MOST_TYPES = 20

_TAKE_IT = f"take it with {option('rating')}, or read interactions with {NO_RATING}"
_TIME_WORDS = re.compile(r"\b(time ?stamp|time|date?|datum|datetime|day|ts|at|utc|epoch)\b")
_NOT_OF_THE_EVENT = re.compile(
    r"release|publi|birth|\bdob\b|sign ?up|regist|join|expir"
    r"|duration|length|elapsed|spent|runtime|watch time|play time"
)
_VISITS = re.compile(r"session|visit|cookie|device ?id|anonymous|(order|invoice) ?(id|no|number)")
_LABEL = re.compile(r"(is )?(y|target|click(ed)?|relevant|positive|ground truth)")
_MONEY = re.compile(r"price|cost|revenue|discount|\btax")

Roles = dict[str, Profile]


def choose_columns(head: Head, options: Options) -> dict[str, int]:
    """The position of each role's column. The user and the item always have one."""
    choices = options.all_choices
    names = head.names
    if options.header and names and head.data and not known_roles(names, options.choices):
        names = None
    roles = {
        role: _chosen(head, choice, role)
        for role, choice in choices.items()
        if choice is not None and choice is not False
    }
    wanted = {role for role, choice in choices.items() if choice is None}
    (_by_order if names is None else _by_name)(head, roles, wanted, options)
    if options.recommendations and wanted.issuperset(ORDER_ROLES):
        roles |= order_column(_free(head.columns, roles), roles["user"], roles["item"])
    _join_date_and_clock(head, roles, wanted)
    if "event" in wanted:
        _find_event(head, roles, options)
    if names is not None and "rating" in wanted and not options.weights:
        _check_for_unnamed_ratings(head, roles)
    return require_distinct({role: roles[role].position for role in ROLES if role in roles})


def names_count(names: list[str] | None, roles: dict[str, int]) -> bool:
    """Whether the rating's column is named as a count."""
    return (
        names is not None
        and "rating" in roles
        and bool(usual_columns([names[roles["rating"]]], "count"))
    )


def is_count(names: list[str] | None, roles: dict[str, int], options: Options) -> bool:
    """Whether the rating's column was taken for being named as a count."""
    return options.rating is None and names_count(names, roles)


def session_columns(head: Head, roles: dict[str, int]) -> list[str]:
    """The columns that could stand for a guest's id."""
    others = (column for column in head.columns if column.position not in roles.values())
    return [str(column) for column in others if _VISITS.search(name_words(column.name or ""))]


def _chosen(head: Head, choice: str | int, role: str) -> Profile:
    if head.names is None:
        return head.columns[column_position(choice, role, head.width)]
    if len(matches := chosen_columns(head.names, choice, role)) > 1:
        raise ambiguous_role(head.names, role, several=True)
    return head.columns[matches[0]]


def _free(columns: Iterable[Profile], roles: Roles) -> list[Profile]:
    return [column for column in columns if column not in roles.values()]


def _attribute_of(column: Profile, roles: Roles) -> str | None:
    """The item for a category or a price, the user for an age, and None for what is of the row."""
    for side, other in ("item", "user"), ("user", "item"):
        if column.depends_on(roles[side], across=roles[other]):
            return side
    return None


def _can_be_rating(column: Profile, roles: Roles) -> bool:
    """Small numbers stay in doubt, since a made-up table of ratings can look the same."""
    if (side := _attribute_of(column, roles)) is None:
        return True
    finding = f"{column} is the same in all rows of each {side}, as a category is and no rating"
    if column.is_scale(10):
        raise AmbiguityError(finding, _TAKE_IT)
    warn_of_assumption(f"{finding}, so it is left out", f"{option('rating')} takes it")
    return False


def _by_name(head: Head, roles: Roles, wanted: set[str], options: Options) -> None:
    names = head.names or []

    def groups(*kinds: str) -> list[list[Profile]]:
        found = (group for kind in kinds for group in ranked_columns(names, kind))
        return [free for g in found if (free := _free((head.columns[c] for c in g), roles))]

    def only(group: list[Profile], role: str) -> Profile:
        if len(group) > 1:
            raise ambiguous_role(names, role, several=True)
        return group[0]

    times = groups("time")
    for role in (role for role in ("user", "item") if role in wanted):
        if not (found := groups(role)):
            raise ambiguous_role(names, role, several=False)
        roles[role] = first = only(found[0], role)
        if not is_unmistakable(first.name or "", role):
            others = [column for group in found[1:] for column in group if column is not first]
            time = roles.get("time") or (times[0][0] if times else None)
            roles[role] = _id_among(role, [first, *others], time)
        if role == "item" and options.known_items:
            every = [column for group in found for column in group]
            roles[role] = _best_known(every, roles[role], options.known_items)
    if "user" in wanted and _is_a_title(roles["user"], roles["item"]):
        raise ambiguous_role(names, "user", several=False)
    values = ("count",) if options.weighs else ("rating", "count")
    if "rating" in wanted and (found := groups(*values)):
        column = only(found[0], "rating")
        name = column.name or ""
        is_sure = is_unmistakable(name, "rating") or re.search(
            "quantity|qty", normalized_name(name)
        )
        if is_sure or _can_be_rating(column, roles):
            roles["rating"] = column
    if "time" in wanted:
        named = next((g for g in groups("time") if g[0].type != "clock"), None)
        dated = named or [c for c in _free(head.columns, roles) if _is_time_of_row(c, roles)]
        if len(dated) == 1:
            roles["time"] = dated[0]


def _best_known(columns: list[Profile], first: Profile, known: frozenset[str]) -> Profile:
    """Of the columns that name items: the first, unless the catalogue knows far more of another."""

    def share(column: Profile) -> float:
        return sum(text in known for text in column.distinct) / max(1, column.cardinality)

    best = max(columns, key=share)
    is_full = best.filled >= first.filled
    return best if is_full and share(best) > max(0.5, share(first) + 0.1) else first


def _join_date_and_clock(head: Head, roles: Roles, wanted: set[str]) -> None:
    """Whichever of the two was taken as the time. An hour may have been taken as a count."""
    if (time := roles.get("time")) is None or not (holds_days(time) or holds_clocks(time)):
        return
    count = [roles["rating"]] if "rating" in roles and "rating" in wanted else []
    others = [
        column
        for column in _free(head.columns, roles) + count
        if (holds_clocks if holds_days(time) else holds_days)(column)
        and not _NOT_OF_THE_EVENT.search(name_words(column.name or ""))
        and not column.depends_on(roles["item"], across=roles["user"])
    ]
    if not others:
        return
    other = min(others, key=lambda column: abs(column.position - time.position))
    roles["time"], roles["clock"] = (time, other) if holds_days(time) else (other, time)
    if other in count:
        del roles["rating"]


def _id_among(role: str, columns: list[Profile], time: Profile | None) -> Profile:
    """A name such as "Name" or "Location" only may be the user's or the item's."""

    def objection(column: Profile) -> str | None:
        if column.type in ("date", "clock"):
            return "holds times"
        if role == "user" and _holds_order_numbers(column, columns, time):
            return "holds order numbers"
        if role == "item" and any(other.filled > column.filled for other in columns):
            return "has gaps"
        if role == "item" and len(columns) > 1 and column.cardinality == 1 < len(column.rows):
            return "has one value"
        return None

    if not (possible := [column for column in columns if objection(column) is None]):
        raise AmbiguityError(
            f"{columns[0]} {objection(columns[0])}", f"name the {role} with {option(role)}"
        )
    first = possible[0]
    lines = [c for c in possible if re.search(r"sku|line ?item", name_words(c.name or ""))]
    finer = [column for column in lines if first not in lines and column.varies_within(first)]
    if role == "item" and finer:
        raise AmbiguityError(
            f"{first} or {finer[0]} could be the item", f"name it with {option('item')}"
        )
    return first


def _holds_order_numbers(column: Profile, users: list[Profile], time: Profile | None) -> bool:
    """They look like #1001; or each has one time, and is a code or one of several of some user."""
    if column.distinct and all(re.match(r"#\w*\d", text) for text in column.distinct):
        return True
    if time is None or time.varies_within(column):
        return False
    owners = (c for c in users if c.filled >= column.filled and not c.varies_within(column))
    is_code = normalized_name(column.name or "") == "name" and all(
        t[-1].isdigit() for t in column.distinct
    )
    return any(map(column.varies_within, owners)) or (is_code and time.depends_on(column))


def _is_a_title(user: Profile, item: Profile) -> bool:
    """Whether the user's column is a "name" that goes one to one with the item's id."""
    is_id = normalized_name(item.name or "").endswith(("id", "isbn", "asin", "sku"))
    if normalized_name(user.name or "") != "name" or not is_id or user.cardinality < 2:
        return False
    return not (user.varies_within(item) or item.varies_within(user))


def _is_time_of_row(column: Profile, roles: Roles) -> bool:
    name = name_words(column.name or "")
    is_time = column.type == "date" or (_TIME_WORDS.search(name) and column.may_be_times)
    if not is_time or _NOT_OF_THE_EVENT.search(name):
        return False
    return not column.depends_on(roles["item"], across=roles["user"])


def _by_order(head: Head, roles: Roles, wanted: set[str], options: Options) -> None:
    """Without a header the order is user, item and rating, and the time may stand anywhere."""
    if head.width < 2:
        raise ValueError(f"it needs a user and an item column, but has one; {UNUSUAL_DELIMITER}")
    _refuse_unknown_header(head, options)
    data = [row for row in head.data if len(row) == head.width]
    used = [c for c in range(head.width) if any(row[c] for row in data)] or [0]
    margin = min(used[0], head.width - 2)
    columns = head.columns[margin : max(used[-1] + 1, margin + 2)]
    early = [c for c in columns[:2] if c is roles.get("time") or _is_early_time(c, columns, roles)]
    if early and len(columns) == 2:
        raise AmbiguityError(f"{early[0]} holds times, so there is no user or no item", NAME_THEM)
    in_order = [c for c in columns if c not in early[:1] and c is not roles.get("event")]
    for role, column in zip(("user", "item"), [*in_order, *columns], strict=False):
        roles.setdefault(role, column)
    if {"user", "item"} <= wanted:
        _refuse_ambiguous_ids(
            roles["user"], roles["item"], is_usual_order=not early, is_alone=len(in_order) == 2
        )

    rest = _free(in_order[2:], roles)
    # A few counts can lie where serial dates do.
    times = [
        c
        for c in rest
        if look_like_times(c.distinct) or ((c is not rest[0] or c.filled >= 5) and c.may_be_times)
    ]
    times = early[:1] or [c for c in times if not c.depends_on(roles["item"], roles["user"])]
    if "time" in wanted and len(times) == 1:
        roles["time"] = times[0]
    is_numbered = {"user", "item"} <= wanted and len(data) > 2 and _counts_up(roles["user"])
    if is_numbered and any(c.type == "text" and not _holds_types(c, roles) for c in rest):
        raise AmbiguityError("it has no header, and column 1 may be a row number", NAME_THEM)
    third = rest[0] if rest and rest[0] is in_order[2] else None
    if "rating" not in wanted or options.weighs or third is None:
        return
    if third in times and (len(rest) == 1 or not rest[1].is_scale(100)):
        return
    if early and not (third.is_scale(100) and third.cardinality > 1):
        return
    if _holds_types(third, roles) and third.type == "text":
        return
    if _can_be_rating(third, roles):
        if {"user", "item"} <= wanted and not early:
            refuse_ambiguous_order([row[margin:] for row in data])
        roles["rating"] = third
        if roles.get("time") is third:
            del roles["time"]


def _refuse_unknown_header(head: Head, options: Options) -> None:
    first = head.data[0]
    if options.header is not None or any(map(is_number, first)):
        return
    data = [row for row in head.data[1:] if len(row) == head.width]
    filled = [
        c
        for c, cell in enumerate(first)
        if not is_gap(cell) and cell.lower() not in options.markers
    ]
    named = any(len(first[c]) > 3 for role in ("user", "item") for c in usual_columns(first, role))
    if named or any(numbers(data, column) for column in filled):
        raise AmbiguityError(
            f"the first row ({', '.join(first[:8])}) has no rating or usual column names",
            f"if it is a header, {NAME_THEM}, or give --header with their positions",
        )


def _is_early_time(column: Profile, columns: list[Profile], roles: Roles) -> bool:
    """Long ids resemble Unix times, but come again and again, and in no order."""
    if column in roles.values() or column.type not in ("date", "number"):
        return False
    if column.type == "date":
        return True
    if len(columns) < 3 or column.filled < 5 or 2 * column.cardinality < column.filled:
        return False
    if not look_like_times(column.distinct):
        return False
    seconds = in_seconds(column.numbers, unit_of(column.numbers))
    if seconds.min() < 8e8 or seconds.max() > 2.2e9 or any(c.type == "date" for c in columns):
        return False
    steps = np.diff(seconds)
    if not columns[2].is_scale(10):
        return not any(look_like_times(c.distinct) for c in columns[3:])
    if (
        max(np.mean(steps >= 0), np.mean(steps <= 0)) >= 0.7
        and column.cardinality > 0.9 * column.filled
    ):
        raise AmbiguityError(
            f"it has no header, and {column} may hold times", f"{NAME_THEM}, and --time-column"
        )
    return False


def _refuse_ambiguous_ids(
    user: Profile, item: Profile, is_usual_order: bool, is_alone: bool
) -> None:
    if item.has_fractions and not is_usual_order:
        raise AmbiguityError(
            f"it has no header, and {item} holds fractions, as no item's id does", NAME_THEM
        )
    if not is_alone and item.depends_on(user):
        raise AmbiguityError(
            f"it has no header, and {item} is the same for each value of {user}, as a customer is "
            "for each order number",
            NAME_THEM,
        )


def refuse_ambiguous_order(data: list[Row]) -> None:
    third, fourth = numbers(data, 2), numbers(data, 3)
    if third and min(third) > 1e8:
        raise AmbiguityError(
            "it has no header, and column 3 looks like times", f"use {option('rating')}"
        )
    or_wide = f"if it has a user a row and an item a column, give {option('layout')}"
    if len(data) > 2 and fourth and max(fourth) < 1e6 and is_row_number(data):
        raise AmbiguityError(
            "it has no header, and column 1 may be a row number", f"{NAME_THEM}; {or_wide}"
        )
    if len(data) > 2 and fourth and 5 in fourth and set(fourth) <= {0, 5}:
        raise AmbiguityError(
            "it has no header, and column 4 may be the decimals of column 3",
            f"quote the ratings, or confirm column 3 with {option('rating')}",
        )


def _counts_up(column: Profile) -> bool:
    return column.type == "number" and bool((np.diff(column.numbers) == 1).all())


def is_row_number(data: list[Row]) -> bool:
    first = [row[0] for row in data]
    return any(first == [str(n) for n in range(base, base + len(first))] for base in (0, 1))


def _holds_types(column: Profile, roles: Roles) -> bool:
    """A few words, which are usual ones for events, or belong to neither the user nor the item."""
    texts = column.distinct
    if column.type != "text" or len(texts) > MOST_TYPES or any(map(is_number, texts)):
        return False
    if any(len(text) > 40 or "\n" in text for text in texts):
        return False
    if 2 * sum(map(is_usual_type, texts)) >= len(texts):
        return True
    if _VISITS.search(name_words(column.name or "")):
        return False
    repeats = 2 * len(texts) <= column.filled == len(column.rows)
    return repeats and all(column.varies_within(roles[side]) for side in ("user", "item"))


def _find_event(head: Head, roles: Roles, options: Options) -> None:
    free = [column for column in _free(head.columns, roles) if column.type != "empty"]
    named = [
        c
        for c in free
        if usual_columns([c.name or ""], "event") and c.type not in ("date", "clock")
    ]
    found = [column for column in named if column.cardinality <= 5 * MOST_TYPES]
    if wanted := options.type_weights:
        found = [
            c for c in free if c.type != "number" and wanted.keys() & map(type_key, c.distinct)
        ] or found
        if len(found) != 1:
            raise AmbiguityError(
                "the column of event types is not clear", f"name it with {option('event')}"
            )
    else:
        typed = [column for column in free if _holds_types(column, roles)]
        familiar = [column for column in typed if any(map(is_usual_type, column.distinct))]
        is_rated = "rating" in roles and not usual_columns([roles["rating"].name or ""], "count")
        found = [c for c in found if c.type != "flag"] or familiar or ([] if is_rated else typed)
    if found:
        roles["event"] = found[0]


def _check_for_unnamed_ratings(head: Head, roles: Roles) -> None:
    """Taking ratings, or likes and dislikes, for clicks would lose them without a word."""
    counted = "rating" in roles
    if counted and not usual_columns([roles["rating"].name or ""], "count"):
        return
    others = [column for column in _free(head.columns, roles) if column.name]
    is_alone = len(others) == 1 and not counted and "event" not in roles
    for column in others:
        name = name_words(column.name or "")
        is_scale = not counted and column.is_scale(100) and not name.endswith("id")
        is_possible = column.type == "flag" or (is_scale and not _MONEY.search(name))
        if (
            is_possible
            and (is_alone or column.cardinality > 1)
            and not _attribute_of(column, roles)
        ):
            finding = f"no column has a usual name for a rating, but {column} may be one"
            rows = f"; or choose rows by it with {option('event')} and {option('weights')}"
            remedy = _TAKE_IT + rows if column.cardinality <= 2 else _TAKE_IT
            if is_alone or (column.cardinality == 2 and _LABEL.fullmatch(name)):
                raise AmbiguityError(finding, remedy)
            warn_of_assumption(finding, remedy)
