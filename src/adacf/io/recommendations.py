"""Any program's recommendations, as a table of user and item, with each user's best first."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.cells import GAPS
from adacf.io.load.sources import parts_of
from adacf.io.options import ColumnRef, Options, warn
from adacf.io.ratings import parsed_rows
from adacf.ratings.ids import as_column, encode

PADS = (*GAPS, "-1", "<na>", "pad", "<pad>", "[pad]")
_WITH_SCORE = re.compile(r"[^:]+:-?(\d*\.)?\d+([eE][-+]?\d+)?")  # as in 14:0.89


def read_recommendations(
    source: Any,
    *,
    user: ColumnRef = None,
    item: ColumnRef = None,
    rank: ColumnRef = None,
    score: ColumnRef = None,
    **options: Any,
) -> pd.DataFrame:
    """Read top-N lists, for `adacf.score`.

    They may have one item a row, as a TREC run has; a list in a cell; or a column for each place.
    A rank gives the order, or else a score, or else the rows' own. Equal ones keep the rows' order.
    What pads a short list, such as -1, is left out.

    Parameters
    ----------
    source : as for `read_ratings`; or a mapping from each user to items, or to the items' scores
    user, item, rank, score : str or int
        A column's name, or its position counted from 1. `rank=False` keeps the rows' order.
    options : layout, delimiter, decimal, encoding, header and member, as for `read_ratings`

    Examples
    --------
    >>> read_recommendations({"ann": {"a": 0.2, "b": 0.7}})["item"].tolist()
    ['b', 'a']
    """
    if rank and score:
        raise ValueError("the order is that of a rank or of a score; name only one")
    is_sheet = options.get("layout") == "wide"  # whose cells are scores
    reading = Options(
        user=user,
        item=item,
        rank=rank,
        score=score,
        rating=None if is_sheet else False,
        time=False,
        event=False,
        missing=[*GAPS, "-inf"],
        recommendations=True,
        **options,
    )
    source = frame_of(source) if isinstance(source, Mapping | pd.Series) else source
    with parts_of(source) as (name, parts):
        parsed, reshaped = parsed_rows(name, parts, reading)
    if parsed.unrated and not is_sheet:
        warn(f"{name}: {parsed.unrated:,} rows have no rank or score, and are left out")
    keys = np.zeros(len(parsed.users)) if parsed.values is None else parsed.values
    items, ids = parsed.items, parsed.item_ids
    if parsed.values is None and _have_scores(ids):
        names, _, scores = np.array([text.rpartition(":") for text in ids], object).reshape(-1, 3).T
        codes, ids = encode(names, "item")
        keys, items = scores.astype(float)[items], codes[items]
    order = np.lexsort((keys if "rank" in reshaped.taken else -keys, parsed.users))
    users, items, as_written = parsed.users[order], items[order], items
    kept = ~np.isin(items, [*_pads(users, items, ids), *_pads(parsed.users, as_written, ids)])
    frame = pd.DataFrame({"user": parsed.user_ids[users[kept]], "item": ids[items[kept]]})
    taken = (f"{role} from {where}" for role, where in reshaped.taken.items() if role != "time")
    frame.attrs["origin"] = ", ".join(taken)
    return frame


def _have_scores(ids: pd.Index) -> bool:
    """Without any fraction, `shop:7` is just an id."""
    if not all(_WITH_SCORE.fullmatch(str(text)) for text in ids):
        return False
    return any("." in text.rpartition(":")[2] for text in ids)


def _pads(users: np.ndarray, items: np.ndarray, ids: pd.Index) -> list[int]:
    """An id such as -1 that only ends lists, or comes twice in one. 0 may end a list as an item."""
    names, is_last = ids.astype(str).str.lower(), np.append(np.diff(users) != 0, True)
    found = []
    for item in np.flatnonzero(names.isin([*PADS, "0"])).tolist():
        rows = np.flatnonzero(items == item)
        comes_twice = len(np.unique(users[rows])) < len(rows)
        if comes_twice or (names[item] != "0" and is_last[rows].all()):
            found.append(item)
    return found


def frame_of(lists: Mapping[Any, Any] | pd.Series) -> pd.DataFrame:
    """From each user's items, with any scores."""
    rows = [(user, *entry) for user, own in lists.items() for entry in _scored(own)]
    frame = pd.DataFrame(rows, columns=["user", "item", "score"], dtype=object)
    return frame if frame["score"].notna().any() else frame.drop(columns="score")


def _scored(own: Any) -> list[tuple[Any, Any]]:
    """One user's items. The scores are None if there are none."""
    if isinstance(own, list) and own and isinstance(own[0], Mapping):
        own = pd.DataFrame(own).rename(columns={"id": "item"})
    if isinstance(own, pd.DataFrame):
        own = read_recommendations(own.assign(user=0))["item"]
    is_scores = isinstance(own, pd.Series) and own.dtype.kind == "f" and (own.dropna() % 1).any()
    if isinstance(own, Mapping) or is_scores:
        return list(own.items())
    if isinstance(own, tuple) and len(own) == 2 and all(np.ndim(part) == 1 for part in own):
        return list(zip(*own, strict=True))  # the ids and the scores, as implicit gives them
    entries = own.tolist() if getattr(own, "ndim", 1) == 2 else list(as_column(own))
    if all(isinstance(e, tuple | list) and len(e) == 2 and _is_score(e[1]) for e in entries):
        return [(item, score) for item, score in entries]
    return [(item, None) for item in entries]


def _is_score(value: Any) -> bool:
    return isinstance(value, int | float | np.number)
