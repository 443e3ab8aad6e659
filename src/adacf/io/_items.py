"""A catalogue: a table with a row for each item."""

import re
from typing import Any

import pandas as pd

from adacf.io._columns import chosen, plain, ranked
from adacf.io._containers.files import naming
from adacf.io._free_table import TITLES, column_name, read_table, title_among
from adacf.io._grid import PROFILE_ROWS, is_gap, is_number, number, text_array
from adacf.io._options import Column, Options, doubt, option, warn
from adacf.io._profile import Profile, Table
from adacf.ratings.ids import canonical, text_of, whole_numbers


def read_items(
    path: Any,
    item: Column = None,
    title: Column = None,
    encoding: str | None = None,
    *,
    delimiter: str | None = None,
    header: bool | None = None,
    member: str | None = None,
) -> pd.DataFrame:
    """Read a product list, in any container and encoding that `read_ratings` takes.

    Parameters
    ----------
    path : a path, an open file, a folder of parts, or a list of those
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
        item=item, delimiter=delimiter, encoding=encoding, header=header, member=member
    )
    return catalogue_of(*read_table(path, options, named=title), item, title)


def catalogue_of(frame: pd.DataFrame, name: str, item: Column, title: Column) -> pd.DataFrame:
    names = [str(c) for c in frame.columns] if isinstance(frame.columns[0], str) else None
    columns = Table(0, frame.shape[1], names, frame[:PROFILE_ROWS].to_numpy().tolist()).columns
    with naming(name):
        titles = None
        if title is not None and title is not False:
            titles = columns[chosen(names or [""] * len(columns), title, "title")[0]]
        ids = _id_column(columns, names, item, titles)
        if title is None:
            is_title = plain(ids.name or "") in TITLES
            titles = ids if is_title else title_among(columns, lambda column: column is not ids)
    roles = {"item": ids.position} | ({} if titles is None else {"title": titles.position})
    if unnamed := int((nameless := frame.iloc[:, ids.position].isin(["", "-"])).sum()):
        warn(f"{name}: {unnamed:,} rows without an item are left out")
    rows = frame[~nameless].reset_index(drop=True)
    found = pd.DataFrame({role: rows.iloc[:, column] for role, column in roles.items()})
    found["item"] = canonical(whole_numbers(text_array(found["item"].tolist())).to_pylist())
    found = _one_row_each(found, name)
    for column in (c for c in columns if c.position not in roles.values() and c.name != ""):
        if column.name is None and (rows.iloc[:, column.position] == "").all():
            continue
        key = column.name or f"column {column.position + 1}"
        while key in found:
            key += "_"
        found[key] = _typed(rows.iloc[found.index, column.position])
    found = found.reset_index(drop=True)
    found.attrs["origin"] = ", ".join(f"{r} from {column_name(frame, c)}" for r, c in roles.items())
    return found


def _id_column(
    columns: list[Profile], names: list[str] | None, item: Column, title: Profile | None
) -> Profile:
    if item is not None:
        return columns[chosen(names or [""] * len(columns), item, "item")[0]]
    free = [column for column in columns if column is not title and column.type != "empty"]
    named = [columns[c] for group in ranked(names or [], "item") for c in group]
    named += [column for column in columns if plain(column.name or "") in ("id", "const", "code")]
    # A column such as "movie" may hold the titles, beside one that is named "id".
    named = sorted(
        (c for c in named if c in free),
        key=lambda c: plain(c.name or "") in TITLES or any(" " in t for t in c.distinct),
    )
    if len(free) > 1 and free[0].name == "":  # a frame's index
        free = free[1:]
    if named and not (
        plain(named[0].name or "") in TITLES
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
        found, stays = (
            found.loc[votes.sort_values(ascending=False, kind="stable").index],
            "a row with its most frequent title",
        )
    warn(
        f"{name}: {repeated.sum():,} rows repeat an item's id, such as {example!r}; "
        f"each item keeps {stays}"
    )
    return found.drop_duplicates("item").sort_index()


def _typed(cells: pd.Series) -> pd.Series:
    """Numbers, unless they are codes such as 007, or in doubt as 1,234 is. A gap is missing."""
    texts = [text for text in cells.unique() if not is_gap(text)]
    if all(is_number(t) and not re.match(r"0[0-9]|[0-9]{16}|[0-9]+,[0-9]{3}$", t) for t in texts):
        values = cells.map({text: number(text) for text in texts}).astype(float)
        return (
            values.astype(int)
            if (values % 1 == 0).all() and (values.abs() < 2**53).all()
            else values
        )
    return cells.mask(cells == "")


def labels_of(catalogue: pd.DataFrame, name: str) -> pd.Series:
    if "title" not in catalogue:
        finding = f"{name}: labels need an item's id and its title, but no column looks like titles"
        doubt(finding, f"name one with {option('title')}")
    labels = pd.Series(catalogue["title"].to_numpy(), [*map(text_of, catalogue["item"])])
    labels.attrs["origin"] = catalogue.attrs["origin"]
    return labels


def read_labels(
    source: Any, item: Column = None, title: Column = None, encoding: str | None = None
) -> pd.Series:
    """Titles by item id, from a table such as MovieLens's movies.csv. See `read_items`."""
    frame, name = read_table(source, Options(item=item, encoding=encoding), named=title)
    return labels_of(catalogue_of(frame, name, item, title), name)
