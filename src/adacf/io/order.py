"""Which column puts a user's recommendations in order.

A column named like `rank` or `distance` comes first, then one like `score` or `prediction`, and
then one that counts each user's rows. If another column of numbers disagrees with that order, the
reader stops.
"""

import pandas as pd

from adacf.io.names import normalized_name, usual_columns
from adacf.io.options import AmbiguityError, option
from adacf.io.profile import Profile

ORDER_ROLES = ("rank", "score")  # the lowest is best, or the highest


def order_column(free: list[Profile], user: Profile, item: Profile) -> dict[str, Profile]:
    """By its role. Nothing if the rows' own order is all there is."""
    varying = [column for column in free if column.varies_within(user)]
    if named := _named(varying):
        return named
    if user.cardinality == user.filled:  # the first rows of many users show nothing
        return _named([column for column in free if column.type == "number"])
    numeric = [
        column
        for column in varying
        if column.type == "number" and not column.may_be_times and column.name != ""
    ]
    for column in numeric:
        if not _is_named_as_value(column) and _counts_places(column, user):
            return {"rank": column}
    # A rating may be the true one, beside a prediction under some other name.
    for column in sorted(numeric, key=_is_named_as_value):
        if _is_named_as_value(column) or (column.name is None and column.has_fractions):
            return {"score": column}
        if column.name is not None and column.depends_on(item, across=user):  # such as a price
            continue
        if not _by_user(column, user).is_monotonic_decreasing.all():
            raise AmbiguityError(
                f"{column} may give the order, which is not that of the rows",
                f"name it with {option('score')} or {option('rank')}, or take the rows as they "
                "come with --keep-order (rank=False in Python)",
            )
        if column.has_fractions:
            break
    return {}


def _named(columns: list[Profile]) -> dict[str, Profile]:
    for role in ORDER_ROLES:
        if found := usual_columns([column.name or "" for column in columns], role):
            return {role: columns[found[0]]}
    return {}


def _is_named_as_value(column: Profile) -> bool:
    return normalized_name(column.name or "") in ("rating", "relevance", "value", "weight")


def _by_user(column: Profile, user: Profile) -> pd.api.typing.SeriesGroupBy:
    return pd.Series(column.numbers).groupby(user.codes[column.codes >= 0])


def _counts_places(column: Profile, user: Profile) -> bool:
    """Whether each user's values are 1, 2, 3 and so on, or start at 0, in any order."""
    first = column.numbers.min()
    return first in (0, 1) and bool(
        (_by_user(column, user).rank() - 1 + first == column.numbers).all()
    )
