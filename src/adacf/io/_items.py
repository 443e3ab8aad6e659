"""A small table with a row for each item: reading it, and finding an item by its title."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd
import pyarrow as pa

from adacf.io._columns import plain, usual
from adacf.io._containers.files import naming, parts_of
from adacf.io._options import Options
from adacf.ratings.ids import text_of

TITLES = ("title", "name", "booktitle", "movietitle", "label", "itemname", "productname")
EXPORT_IDS = ("const", "isbn13", "letterboxduri", "id")


def read_table(source: Any, options: Options) -> tuple[pd.DataFrame, str]:
    """Every cell as text, and the file's name. Without a header, the columns are numbered."""
    with parts_of(source) as (name, parts), naming(name):
        grid = next((g for g in parts[0].grids(options).values() if any(map(any, g.sample))), None)
        if grid is None:
            raise ValueError("it is empty")
        at = next(iter(grid.filled), 0)
        first = grid.sample[at]
        known = usual(first, "item") or {*map(plain, first)} & {*TITLES, *EXPORT_IDS}
        header = grid.named or (bool(known) if options.header is None else options.header)
        batches = [
            columns for columns, _ in grid.columns(at + header, len(first), [*range(len(first))])
        ]
        columns = [
            pa.concat_arrays(parts).fill_null("").to_pylist()
            for parts in zip(*batches, strict=True)
        ]
    frame = pd.DataFrame(dict(enumerate(columns)), columns=range(len(first)), dtype=object)
    frame = frame.map(_unwrapped)
    frame = frame[frame.ne("").any(axis=1)]
    return frame.set_axis(first, axis=1) if header else frame, name


def _unwrapped(cell: str) -> str:
    """Goodreads writes ="007", so that a spreadsheet keeps the zeros."""
    return re.sub(r'^="(.*)"$', r"\1", cell.strip())


def column_name(frame: pd.DataFrame, column: int) -> str:
    name = frame.columns[column]
    return repr(name) if isinstance(name, str) else f"column {column + 1}"


def read_labels(source: Any) -> pd.Series:
    """Titles by item id, from a table such as MovieLens's movies.csv."""
    frame, name = read_table(source, Options(rating=False))
    names = [str(column) for column in frame.columns]
    titles = [c for wanted in TITLES for c, column in enumerate(names) if plain(column) == wanted]
    item = next((c for c in usual(names, "item") if c not in titles[:1]), 0)
    title = next((c for c in [*titles, *range(len(names))] if c != item), None)
    if title is None:
        raise ValueError(f"{name}: labels need two columns, an item's id and its title")
    labels = pd.Series(frame.iloc[:, title].to_numpy(), frame.iloc[:, item].to_numpy())
    item_name, title_name = column_name(frame, item), column_name(frame, title)
    labels.attrs["origin"] = f"item from {item_name}, title from {title_name}"
    return labels[~labels.index.duplicated()]


def title_key(title: str) -> str:
    """One form for "The Matrix (1999)" and "Matrix, The (1999)", without any second title."""
    name, year, *_ = *re.split(r"\s*(\([0-9]{4}\))$", title.casefold().strip()), ""
    name = re.sub(r"(?<=.) \(.*\)$", "", name)
    return plain(re.sub(r"^(the|an?) |, (the|an?)$", "", name)) + year


def namesakes(labels: pd.Series) -> dict[str, set[str]]:
    """The ids that go by each title, with its year or without."""
    items = defaultdict(set)
    for item, title in labels.items():
        key = title_key(str(title))
        for form in key, key.split("(")[0]:
            items[form].add(text_of(item))
    return {key: found for key, found in items.items() if key}


def by_title(labels: pd.Series) -> dict[str, str]:
    """The id of each title that only one item has."""
    return {key: found.pop() for key, found in namesakes(labels).items() if len(found) == 1}
