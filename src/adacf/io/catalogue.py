"""A catalogue: a table with a row for each item.

The title goes by its column's name, or else is the column of words that tells most items apart.
Where a line has too many cells, they belong to the title.
"""

import os
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from adacf.io.column import Column
from adacf.io.free_table import TITLES, FreeTable, read_free_table, title_among
from adacf.io.load.sources import naming
from adacf.io.names import (
    chosen_columns,
    name_words,
    normalized_name,
    quoted_list,
    ranked_columns,
    usual_columns,
)
from adacf.io.options import AmbiguityError, ColumnRef, Options, advising, option, warn
from adacf.io.profile import Profile
from adacf.ratings.ids import encode, encode_texts, text_of
from adacf.ratings.table import is_frame

_TAG_NAME = re.compile(
    r"\b(tag|genre|category|categorie|keyword|topic|class|actor)s?( ?\d+| id| name| token( seq)?)?$"
)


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
    with advising("read_items"):
        return _item_table(given)


def _item_table(given: Any) -> pd.DataFrame:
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


def _keys(table: pd.DataFrame) -> Iterator[tuple[str | None, pd.Index]]:
    """The ways in which an `item_table` names its items: its index, and other columns of ids."""
    yield None, table.index
    for name, column in table.items():
        is_named = usual_columns([str(name)], "item") or normalized_name(str(name)).endswith("id")
        cells = column.dropna()
        if is_named and len(cells) and pd.api.types.is_scalar(cells.iloc[0]) and cells.is_unique:
            with suppress(ValueError):  # numbers that are no ids
                yield str(name), pd.Index(column.map(text_of, na_action="ignore"), dtype=object)


def ids_of(table: pd.DataFrame | None) -> frozenset[str]:
    """All that a log could call the items of an `item_table`."""
    keys = () if table is None else _keys(table)
    return frozenset(text_of(key) for _, ids in keys for key in ids.dropna())


def matching_key(table: pd.DataFrame, items: pd.Index) -> str | None:
    """The column of ids that matches these items, if the table's own index is far worse."""
    (_, own), *others = _keys(table)
    if not others:
        return None
    known = set(map(text_of, items))
    shares = [len(known.intersection(ids)) / len(known) for _, ids in others]
    share = len(known.intersection(map(text_of, own))) / len(known)
    name, _ = others[int(np.argmax(shares))]
    if max(shares) <= max(0.5, share + 0.3):
        return None
    warn(f"the catalogue is joined on {name!r}, which matches {max(shares):.0%} of the items")
    return name


def indexed_by(table: pd.DataFrame, name: str) -> pd.DataFrame:
    table = table[table[name].notna()]
    codes, ids = encode(table[name], "item")
    return table.drop(columns=name).set_axis(ids[codes])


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
        titles = ids if is_title else title_among(columns, lambda c: _may_be_title(c, ids))
    return {"item": ids.position} | ({} if titles is None else {"title": titles.position})


def _may_be_title(column: Profile, ids: Profile) -> bool:
    if column is ids or _TAG_NAME.search(name_words(column.name or "")):
        return False
    if normalized_name(column.name or "") in TITLES:
        return True
    words = {word for text in column.distinct for word in text.split()}
    are_tags = column.name and 2 * len(words) < column.cardinality < 0.8 * ids.cardinality
    return not (are_tags or column.is_listed_for(ids))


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
    if len(free) > 1 and free[0].name == "" and not free[1].has_fractions:  # a frame's index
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
    listed = _listed_columns(found)
    found = found.assign(**{column: _gathered(found["item"], found[column]) for column in listed})
    if "title" in found:
        votes = found.groupby(["item", "title"])["item"].transform("size") * (found["title"] != "")
        found = found.loc[votes.sort_values(ascending=False, kind="stable").index]
        stays = "a row with its most frequent title"
    stays += f", and all its {quoted_list(listed)} as tags" if listed else ""
    warn(
        f"{name}: {repeated.sum():,} rows repeat an item's id, such as {example!r}; "
        f"each item keeps {stays}"
    )
    return found.drop_duplicates("item").sort_index()


def _listed_columns(found: pd.DataFrame) -> list[str]:
    """Those of which an item has one value in each of its rows. In an export of orders, what
    differs between an item's rows is of the order, and describes no item."""
    others = [name for name in found if name not in ("item", "title")]
    is_log = any(usual_columns(others, role) for role in ("user", "time"))
    repeats, listed = found["item"].duplicated().sum(), []
    for name in others:
        is_named, cells = _TAG_NAME.search(name_words(name)), found[name]
        if cells.dtype.kind in "fMm" and not is_named:
            continue
        if is_named or (not is_log and (cells.dtype.kind != "i" or len(others) == 1)):
            pairs = pd.DataFrame({"item": found["item"], "cell": cells.map(str)})
            differing = repeats - pairs.duplicated().sum()
            listed += [name] if differing > (0 if is_named else repeats / 2) else []
    return listed


def _gathered(items: pd.Series, cells: pd.Series) -> pd.Series:
    """In each row, the distinct cells of all its item's rows."""
    tags: dict[Any, dict[str, None]] = {item: {} for item in items}
    for item, cell in zip(items[cells.notna()], cells.dropna(), strict=True):
        tags[item].update(
            dict.fromkeys(map(text_of, cell if pd.api.types.is_list_like(cell) else [cell]))
        )
    lists = {item: list(own) for item, own in tags.items()}
    return pd.Series([lists[item] for item in items], items.index, object)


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
