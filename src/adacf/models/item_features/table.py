"""The caller's table, with a row for each item."""

import os
from collections.abc import Mapping
from typing import Any

import pandas as pd

from adacf.io._columns import listed, plain, usual
from adacf.io._frames import as_pandas
from adacf.io._items import read_items
from adacf.ratings.ids import encode
from adacf.ratings.table import is_frame


def item_table(given: Any) -> pd.DataFrame:
    """Indexed by the items' canonical ids, with text as the columns' names."""
    if isinstance(given, str | os.PathLike):
        given = read_items(given)
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(
            {"item": list(given.keys()), "features": [v for _, v in given.items()]}
        )
    if not is_frame(given):
        raise TypeError(
            "item features must be a table with an item column, a mapping from items, or the "
            f"path of a file, not {type(given).__name__}"
        )
    frame = as_pandas(given).rename(columns=lambda name: str(name).strip())
    names = list(frame.columns)
    if len(set(names)) < len(names):
        raise ValueError(f"the item features have two columns of one name: {listed(names)}")
    found = [names[c] for c in usual(names, "item") if plain(names[c]) != "title"]
    found = (
        ["item"] if "item" in names else found or [name for name in names if plain(name) == "id"]
    )
    index = frame.index
    if (
        index.name is not None
        and (usual([str(index.name)], "item") or not found)
        and "item" not in names
    ):
        raw = index
    elif found:
        raw = frame.pop(found[0])
    elif not index.equals(pd.RangeIndex(len(frame))):
        raw = index
    else:
        raise ValueError(f"none of the columns {listed(names)} is the item's id; name it 'item'")
    codes, ids = encode(raw, "item")
    if len(ids) < len(codes):
        example = str(ids[codes[pd.Series(codes).duplicated().to_numpy()][0]])
        raise ValueError(
            f"{len(codes) - len(ids):,} rows of the item features repeat an id, such as "
            f"{example!r}; each item needs one row, with tags as in 'Comedy|Drama'"
        )
    return frame.set_axis(ids)
