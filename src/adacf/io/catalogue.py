"""A catalogue: a table with a row for each item."""

import os
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.column import Column
from adacf.io.free_table import TITLES, FreeTable, read_free_table, title_among
from adacf.io.load.sources import naming
from adacf.io.names import chosen_columns, normalized_name, quoted_list, ranked_columns
from adacf.io.options import AmbiguityError, ColumnRef, Options, option, warn
from adacf.io.profile import Profile
from adacf.ratings.ids import encode_texts, text_of
from adacf.ratings.table import is_frame


def read_items(
    path: Any,
    item: ColumnRef = None,
    title: ColumnRef = None,
    encoding: str | None = None,
    *,
    delimiter: str | None = None,
    header: bool | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Read a product list, in any container and encoding that `read_ratings` takes.

    Parameters
    ----------
    path : a path, an open file, a folder of parts, or a list of those; or a frame
    item, title : str or int
        A column's name, or its position counted from 1. `title=False` looks for none.
    encoding, delimiter, header, member : as for `read_ratings`

    Returns
    -------
    A frame with the columns item and, if the file has one, title; and then all the others, as
    numbers where they hold nothing else. An id that comes again, as in an export of orders, keeps
    one row with its most frequent title. `attrs["origin"]` says which columns were taken.

    Examples
    --------
    >>> import io
    >>> read_items(io.StringIO("7,1987,Snow, Then Rain\\n8,2001,Kites\\n")).values.tolist()
    [[7, 'Snow, Then Rain', 1987], [8, 'Kites', 2001]]
    """
    options = Options(
        item=item, title=title, delimiter=delimiter, encoding=encoding, header=header, member=member
    )
    return read_catalogue(path, options)


def read_catalogue(source: Any, options: Options, shares_encoding: bool = False) -> pd.DataFrame:
    """`read_items`. An encoding that other files share applies only if this one is not UTF-8."""
    table = read_free_table(source, options, shares_encoding)
    catalogue = _with_roles(table, options)
    found = _one_row_each(catalogue, table.source).reset_index(drop=True)
    found.attrs = catalogue.attrs
    return found


def item_table(given: Any) -> pd.DataFrame:
    """A model's `item_features`, indexed by the items' ids. A frame's columns keep their names."""
    if isinstance(given, str | os.PathLike):
        return read_items(given).set_index("item")
    if isinstance(given, Mapping | pd.Series):
        given = pd.DataFrame(list(given.items()), columns=["item", "features"])
    if not is_frame(given):
        raise TypeError(
            "item features must be a table with an item column, a mapping from items, or the "
            f"path of a file, not {type(given).__name__}"
        )
    options = Options(title=False)
    table = read_free_table(given, options)
    if table.names and len(set(table.names)) < len(table.names):
        names = quoted_list(table.names)
        raise ValueError(f"the item features have two columns of one name: {names}")
    return _one_row_each(_with_roles(table, options), "the item features").set_index("item")


def _with_roles(table: FreeTable, options: Options) -> pd.DataFrame:
    """The columns item and title first, and then the others."""
    profiles = table.profiles()
    with naming(table.source):
        roles = _roles(profiles, table.names, options)
    items = Column(table.arrays[roles["item"]])
    items.require_exact_ids()
    is_nameless = items.by_row(np.isin(items.distinct.tolist(), ["", "-"]))
    if is_nameless.any():
        warn(f"{table.source}: {is_nameless.sum():,} rows without an item are left out")
        table = table.take(np.flatnonzero(~is_nameless))
    columns = [Column(array) for array in table.arrays]
    codes, ids = encode_texts(columns[roles["item"]].texts())
    found = {"item": pd.Series(ids[codes])}
    if "title" in roles:
        found["title"] = pd.Series(columns[roles["title"]].texts().tolist(), dtype=object)
    for profile, column in zip(profiles, columns, strict=True):
        is_margin = profile.name == "" or (profile.name is None and column.is_empty.all())
        if profile.position in roles.values() or is_margin:
            continue
        key = profile.name or f"column {profile.position + 1}"
        while key in found:
            key += "_"
        found[key] = column.to_series()
    frame = pd.DataFrame(found)
    frame.attrs["source"] = table.source
    frame.attrs["origin"] = ", ".join(f"{r} from {table.column_name(c)}" for r, c in roles.items())
    return frame


def _roles(columns: list[Profile], names: list[str] | None, options: Options) -> dict[str, int]:
    titles = None
    if options.title is not None and options.title is not False:
        titles = columns[chosen_columns(names or [""] * len(columns), options.title, "title")[0]]
    ids = _id_column(columns, names, options.item, titles)
    if options.title is None:
        is_title = normalized_name(ids.name or "") in TITLES
        titles = ids if is_title else title_among(columns, lambda column: column is not ids)
    return {"item": ids.position} | ({} if titles is None else {"title": titles.position})


def _id_column(
    columns: list[Profile], names: list[str] | None, item: ColumnRef, title: Profile | None
) -> Profile:
    if item is not None:
        return columns[chosen_columns(names or [""] * len(columns), item, "item")[0]]
    if names and "item" in names and title is not columns[names.index("item")]:
        return columns[names.index("item")]
    free = [column for column in columns if column is not title and column.type != "empty"]
    named = [columns[c] for group in ranked_columns(names or [], "item") for c in group]
    named += [
        column
        for column in columns
        if normalized_name(column.name or "") in ("id", "const", "code")
    ]
    # A column such as "movie" may hold the titles, beside one that is named "id".
    named = sorted(
        (c for c in named if c in free),
        key=lambda c: normalized_name(c.name or "") in TITLES or any(" " in t for t in c.distinct),
    )
    if len(free) > 1 and free[0].name == "":  # a frame's index
        free = free[1:]
    if named and not (
        normalized_name(named[0].name or "") in TITLES
        and free[0].type == "number"
        and free[0].cardinality == free[0].filled
    ):
        return named[0]
    return next(iter(free), columns[0])


def _one_row_each(found: pd.DataFrame, name: str) -> pd.DataFrame:
    if not (repeated := found["item"].duplicated()).any():
        return found
    example, stays = str(found["item"][repeated].iloc[0]), "its first row"
    if "title" in found:
        votes = found.groupby(["item", "title"])["item"].transform("size") * (found["title"] != "")
        found = found.loc[votes.sort_values(ascending=False, kind="stable").index]
        stays = "a row with its most frequent title"
    warn(
        f"{name}: {repeated.sum():,} rows repeat an item's id, such as {example!r}; "
        f"each item keeps {stays}"
    )
    return found.drop_duplicates("item").sort_index()


def labels_of(catalogue: pd.DataFrame) -> pd.Series:
    if "title" not in catalogue:
        raise AmbiguityError(
            f"{catalogue.attrs['source']}: labels need an item's id and its title, but no column "
            "looks like titles",
            f"name one with {option('title')}",
        )
    labels = pd.Series(catalogue["title"].to_numpy(), [*map(text_of, catalogue["item"])])
    labels.attrs["origin"] = catalogue.attrs["origin"]
    return labels


def read_labels(
    source: Any, item: ColumnRef = None, title: ColumnRef = None, encoding: str | None = None
) -> pd.Series:
    """Titles by item id, from a table such as MovieLens's movies.csv. See `read_items`."""
    return labels_of(read_items(source, item, title, encoding))
