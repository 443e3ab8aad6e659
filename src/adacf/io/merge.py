"""The last step: merging repeated pairs, and telling the caller what was merged or left out."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adacf.io.alike import reading_of
from adacf.io.events import PLACEHOLDERS
from adacf.io.layouts.base import Reshaped
from adacf.io.options import MARKER_OR_RATING, Options, option, warn
from adacf.io.parse import SKIP_THEM, ParsedRows
from adacf.ratings.meanings import USUAL_MARKERS, meaning, stray_marker
from adacf.ratings.table import Ratings

FEWEST_GUEST_ROWS = 100  # with fewer, "NA" may be someone's initials


def merged_ratings(parsed: ParsedRows, source: Reshaped, options: Options, name: str) -> Ratings:
    """`name` is what to call the source."""
    row_filter, taken, sessions = parsed.row_filter, source.taken, source.sessions
    every = _as_events(parsed, source, options)
    if (guest := _guest(every)) is not None:
        rows = every.users == guest
        if options.skip_anonymous:
            every = every.take(~rows).compact()
            row_filter.anonymous += int(rows.sum())
        else:
            instead = (
                f", or take {sessions[0]} as the user with {option('user')}" if sessions else ""
            )
            finding = (
                f"{name}: the user {str(every.user_ids[guest])!r} has {rows.sum():,} of "
                f"{len(rows):,} rows ({rows.mean():.0%}), and may stand for guests; "
                f"{SKIP_THEM}{instead}"
            )
            if options.skip_anonymous is None and _is_surely_guests(every, guest):
                raise ValueError(f"{finding}; --no-skip-anonymous (False in Python) keeps them")
            warn(finding)
    for note in row_filter.notes(taken.get("event")):
        warn(f"{name}: {note}")
    rule = _rule(every, parsed, taken, options)
    if options.duplicates in ("keep", "sum") and rule == "sum":
        every = replace(every, kind="counts")
    unrated = parsed.unrated
    if every.kind == "ratings" and rule != "sum":
        rated = _without_marker(every, options, name)
        every, unrated = rated, unrated + len(every) - len(rated)
    every = replace(every, unrated=unrated, left_out=row_filter.left_out)
    every = replace(
        every, origin=_origin(every, taken), reading=reading_of(parsed, source, options)
    )
    ratings = every if options.duplicates == "keep" else every.merged(rule)
    if ratings.repeats:
        outcome = _outcome(every, ratings, rule)
        warn(f"{name}: {ratings.repeats:,} repeated user-item pairs; {outcome}")
    if returned := ratings.left_out.get("returned"):
        if len(ratings) == 0:
            raise ValueError(f"{name}: no pair has a count above 0; see {option('duplicates')}")
        warn(f"{name}: {returned:,} pairs add up to 0 or less, as after a return, and are left out")
        ratings = ratings.compact()
    if ratings.unrated:
        warn(f"{name}: {ratings.unrated:,} marked as not rated, and left out")
    return ratings


def _without_marker(events: Ratings, options: Options, name: str) -> Ratings:
    """A common value apart from the scale stands for "not rated", unless it could be a rating."""
    if options.missing is False or (marker := stray_marker(events.values)) is None:
        return events
    if abs(marker) >= 9 and marker in USUAL_MARKERS:
        return events.take(events.values != marker).compact()
    raise ValueError(
        f"{name}: {np.mean(events.values == marker):.0%} of the ratings are {marker:g}, which lies "
        f"apart from the others; {MARKER_OR_RATING}"
    )


def _as_events(parsed: ParsedRows, source: Reshaped, options: Options) -> Ratings:
    kind = "counts" if source.counts or options.weighs else "ratings"
    values, times = parsed.values, parsed.times
    if values is None:
        kind, values = "interactions", np.ones(len(parsed.users))
    is_ordered = source.is_ordered or options.layout == "sequences"
    if is_ordered and "time" not in source.names and options.time is not False:
        times = pd.Series(parsed.users).groupby(parsed.users).cumcount().to_numpy(float) + 1
    ids = parsed.user_ids, parsed.item_ids
    return Ratings(parsed.users, parsed.items, values, *ids, times=times, kind=kind, unmerged=True)


def _guest(events: Ratings) -> int | None:
    """A placeholder among the users, with a large share of the rows. 0 may well be a user."""
    ids = events.user_ids
    texts = ids.astype(str).str.lower() if ids.dtype.kind != "i" else None
    is_word = np.zeros(len(ids), bool) if texts is None else texts.isin(PLACEHOLDERS)
    suspects = np.flatnonzero(is_word | ids.isin([0, -1, "0", "-1"]))
    if len(suspects) == 0 or len(ids) == 1:
        return None
    rows = np.bincount(events.users, minlength=len(ids))
    suspect = int(suspects[rows[suspects].argmax()])
    own, others = rows[suspect], np.delete(rows, suspect).max()
    if is_word[suspect] or str(ids[suspect]) == "-1":
        is_large = own >= 0.1 * len(events) or (own > others and own >= 0.01 * len(events))
    else:
        is_large = own >= 0.1 * len(events) and own >= 4 * others
    return suspect if own >= 3 and is_large else None


def _is_surely_guests(events: Ratings, user: int) -> bool:
    """Many rows of strangers, as one user's, would pass for habits."""
    rows = int(np.count_nonzero(events.users == user))
    return str(events.user_ids[user]) != "0" and rows >= FEWEST_GUEST_ROWS


def _rule(events: Ratings, parsed: ParsedRows, taken: dict[str, str], options: Options) -> str:
    if options.duplicates == "sum":
        return "sum"
    if options.duplicates != "last" and events.kind != "interactions":
        column = taken.get("rating", "").lower()
        # The weights of a graph's edges may be negative, without any return.
        is_signed = "weight" in column and not options.weighs and events.values.min(initial=0) < 0
        is_unnamed = column.startswith("column") and meaning(events.values) == "counts"
        if (events.kind == "counts" or parsed.counts or is_unnamed) and not is_signed:
            return "sum"
    return "last" if options.duplicates == "last" and events.kind != "interactions" else "latest"


def _outcome(every: Ratings, kept: Ratings, rule: str) -> str:
    if rule == "sum":
        return "their counts add up"
    if kept.kind == "interactions":
        return "each counts once"
    is_latest = rule == "latest" and every.times is not None
    return "the latest rating stays" if is_latest else "the last rating stays"


def _origin(ratings: Ratings, taken: dict[str, str]) -> str:
    roles = [role for role in ("user", "item", "rating", "time", "event") if role in taken]
    roles = [role for role in roles if role != "time" or ratings.times is not None]
    word = {"rating": "count"} if ratings.kind == "counts" else {}
    columns = ", ".join(f"{word.get(role, role)} from {taken[role]}" for role in roles)
    if len(ratings) == 0:
        return columns
    user, item = ratings.user_ids[ratings.users[0]], ratings.item_ids[ratings.items[0]]
    first = f"user {str(user)!r}, item {str(item)!r}"
    if "rating" in taken:
        first += f", {word.get('rating', 'rating')} {ratings.values[0]:g}"
    return f"{columns}; the first is {first}"
