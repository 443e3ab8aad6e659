"""The last step for files and frames alike: repeated pairs, and what the caller should be told."""

from dataclasses import replace

import numpy as np

from adacf.io._cells import Parsed
from adacf.io._options import Options, option, warn
from adacf.ratings.meanings import stray_marker
from adacf.ratings.table import Ratings


def settle(
    parsed: Parsed, taken: dict[str, str], counts: bool, options: Options, name: str
) -> Ratings:
    """`taken` says where each role came from, and `name` what to call the source."""
    kind = "interactions" if parsed.values is None else "counts" if counts else "ratings"
    values = np.ones(len(parsed.users)) if parsed.values is None else parsed.values
    every = Ratings(
        parsed.users,
        parsed.items,
        values,
        parsed.user_ids,
        parsed.item_ids,
        times=parsed.times,
        kind=kind,
        unrated=parsed.unrated,
    )
    by_time = options.time is not None or kind == "interactions"
    ratings = every.without_repeats(by_time)
    if ratings.repeats:
        outcome = _which_stays(every, ratings, by_time)
        warn(f"{name}: {ratings.repeats:,} repeated user-item pairs; {outcome}")
    if ratings.unrated:
        warn(f"{name}: {ratings.unrated:,} marked as not rated, and left out")
    if kind == "ratings" and (marker := stray_marker(values)) is not None:
        warn(
            f"{name}: {np.mean(values == marker):.0%} of the ratings are {marker:g}, which lies "
            f"apart from the others; if it means not rated, give it to {option('missing')}"
        )
    return replace(ratings, origin=_origin(every, taken))


def _which_stays(every: Ratings, kept: Ratings, by_time: bool) -> str:
    if kept.kind == "interactions":
        return "each counts once"
    if every.times is None or kept.times is None:
        return "the last rating stays"
    if by_time:
        return "the latest rating stays"
    latest = every.without_repeats(by_time=True).times
    if latest is None or np.array_equal(latest, kept.times):
        return "the last rating stays"
    return f"the last row stays, but the times disagree: {option('time')} keeps the latest"


def _origin(ratings: Ratings, taken: dict[str, str]) -> str:
    roles = [role for role in ("user", "item", "rating", "time") if role in taken]
    roles = [role for role in roles if role != "time" or ratings.times is not None]
    word = {"rating": "count"} if ratings.kind == "counts" else {}
    columns = ", ".join(f"{word.get(role, role)} from {taken[role]}" for role in roles)
    if len(ratings) == 0:
        return columns
    user, item = ratings.user_ids[ratings.users[0]], ratings.item_ids[ratings.items[0]]
    value = f", {word.get('rating', 'rating')} {ratings.values[0]:g}" * ("rating" in taken)
    return f"{columns}; the first is user {str(user)!r}, item {str(item)!r}{value}"
