"""Small tables about items: one person's ratings, and the items' titles."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd
import pyarrow as pa

from adacf.ratings.columns import chosen, listed, plain, usual
from adacf.ratings.containers.files import naming, parts_of
from adacf.ratings.grid import is_gap, is_number, number
from adacf.ratings.ids import encode, text_of
from adacf.ratings.options import Column, Options, option
from adacf.ratings.times import seconds_of

_TITLES = ("title", "name", "booktitle", "movietitle", "label", "itemname", "productname")
_EXPORT_IDS = ("const", "isbn13", "letterboxduri", "id")


def read_table(source: Any, options: Options) -> tuple[pd.DataFrame, str]:
    """Every cell as text, and the file's name. Without a header, the columns are numbered."""
    with parts_of(source) as (name, parts), naming(name):
        grid = next((g for g in parts[0].grids(options).values() if any(map(any, g.sample))), None)
        if grid is None:
            raise ValueError("it is empty")
        at = next(iter(grid.filled), 0)
        first = grid.sample[at]
        known = usual(first, "item") or {*map(plain, first)} & {*_TITLES, *_EXPORT_IDS}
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


def read_labels(source: Any) -> pd.Series:
    """Titles by item id, from a table such as MovieLens's movies.csv."""
    frame, name = read_table(source, Options(rating=False))
    names = [str(column) for column in frame.columns]
    titles = [c for wanted in _TITLES for c, column in enumerate(names) if plain(column) == wanted]
    item = next((c for c in usual(names, "item") if c not in titles[:1]), 0)
    title = next((c for c in [*titles, *range(len(names))] if c != item), None)
    if title is None:
        raise ValueError(f"{name}: labels need two columns, an item's id and its title")
    labels = pd.Series(frame.iloc[:, title].to_numpy(), frame.iloc[:, item].to_numpy())
    labels.attrs["origin"] = f"item from {_where(frame, item)}, title from {_where(frame, title)}"
    return labels[~labels.index.duplicated()]


def _where(frame: pd.DataFrame, column: int) -> str:
    name = frame.columns[column]
    return repr(name) if isinstance(name, str) else f"column {column + 1}"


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


def read_history(
    path: Any,
    known: Any = None,
    *,
    labels: pd.Series | None = None,
    item: Column = None,
    rating: Column = None,
    **options: Any,
) -> pd.DataFrame:
    """One person's export, as from Goodreads, Letterboxd or IMDb, for `recommend_new`.

    Parameters
    ----------
    path : a path or an open file
    known : ids, such as `model.item_ids_`
        An export names each item in several ways. The column that matches most of these is taken.
    labels : Series of titles by id
        Lets titles stand for ids.
    item, rating, and the other options : as for `read_ratings`

    Returns the columns item and, where the file has them, rating and time. Unrated rows are left
    out: those without a rating, and those with Goodreads' 0.
    """
    given = Options(item=item, rating=rating, **options)
    frame, name = read_table(path, given)
    with naming(name):
        history = pd.DataFrame(index=frame.index)
        where, history["item"] = _items(frame, given, known, labels)
        taken = [f"item from {where}"]
        for role, parse in ("time", seconds_of), ("rating", lambda cells: _ratings(cells, given)):
            if (column := _column(frame, given, role)) is not None:
                try:
                    history[role] = parse(frame.iloc[:, column])
                    taken.insert(1, f"{role} from {_where(frame, column)}")
                except ValueError:
                    if role == "rating" or given.time is not None:
                        raise
    history = history[history["item"] != ""]
    history = history.dropna(subset=history.columns.intersection(["rating"])).reset_index(drop=True)
    history.attrs["origin"] = ", ".join(taken)
    return history


def _column(frame: pd.DataFrame, options: Options, role: str) -> int | None:
    names, choice = [str(name) for name in frame.columns], options.choices[role]
    if choice is not None:
        return None if choice is False else chosen(names, choice, role)[0]
    if names[:2] == ["0", "1"] and role == "rating":
        return 1
    return next(iter(usual(names, role)), None)


def _ratings(cells: pd.Series, options: Options) -> pd.Series:
    markers = options.markers + ["0"] * (plain(str(cells.name)) in ("myrating", "myscore"))
    values = [number(marker) for marker in markers if is_number(marker)]

    def parsed(cell: str) -> float | None:
        if is_gap(cell) or cell.lower() in markers or (is_number(cell) and number(cell) in values):
            return None
        if not is_number(cell):
            raise ValueError(f"the rating {cell[:40]!r} is not a number; see {option('missing')}")
        return number(cell)

    return cells.map(parsed).astype(float)


def _items(
    frame: pd.DataFrame, options: Options, known: Any, labels: pd.Series | None
) -> tuple[str, pd.Series]:
    names = [str(name) for name in frame.columns]
    if options.item is not None:
        columns = chosen(names, options.item, "item")
    else:
        ways = (*_EXPORT_IDS, *_TITLES)
        named = [c for c, n in enumerate(names) if usual([n], "item") or plain(n) in ways]
        columns = list(dict.fromkeys([*usual(names, "item"), *named])) or [0] * (names[0] == "0")
    if not columns:
        raise ValueError(
            f"none of the columns {listed(names)} could be the item; name it with {option('item')}"
        )
    years = [frame.iloc[:, c] for c, name in enumerate(names) if plain(name) == "year"]
    titles = {} if labels is None else by_title(labels)
    forms = []
    for column in columns:
        cells = frame.iloc[:, column]
        spellings = [
            cells,
            cells.str.removeprefix("tt"),
            cells.str.removeprefix("tt").str.lstrip("0"),
        ]
        for full in (*(cells + " (" + year + ")" for year in years), cells):
            spellings += [full, full.map(lambda title: titles.get(title_key(title), title))]
        forms += [(_where(frame, column), spelling) for spelling in spellings]
    ids = set() if known is None else set(map(text_of, encode(known, "item")[1]))
    # Small numbers match by chance, so titles go first where they match half as often.
    return max(forms, key=lambda form: form[1].isin(ids).sum() * (1 + (plain(form[0]) in _TITLES)))
