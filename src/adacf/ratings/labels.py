"""The items' titles: reading them, and finding an item by its title."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from adacf.ratings.columns import plain, usual
from adacf.ratings.ids import text_of
from adacf.ratings.item_table import TITLES, column_name, read_table
from adacf.ratings.options import Options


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
