"""One person's export of ratings, which has no user column."""

from typing import Any

import pandas as pd

from adacf.io._columns import chosen, listed, plain, usual
from adacf.io._containers.files import naming
from adacf.io._free_table import EXPORT_IDS, TITLES, column_name, read_table
from adacf.io._grid import is_gap, is_number, number
from adacf.io._options import Column, Options, option
from adacf.io._times import seconds_of
from adacf.io._titles import finder
from adacf.ratings.ids import encode, text_of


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
                    taken.insert(1, f"{role} from {column_name(frame, column)}")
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
    markers, values = options.markers, options.marked_values
    if plain(str(cells.name)) in ("myrating", "myscore"):
        values.append(0)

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
        ways = (*EXPORT_IDS, *TITLES)
        named = [c for c, n in enumerate(names) if usual([n], "item") or plain(n) in ways]
        columns = list(dict.fromkeys([*usual(names, "item"), *named])) or [0] * (names[0] == "0")
    if not columns:
        raise ValueError(
            f"none of the columns {listed(names)} could be the item; name it with {option('item')}"
        )
    years = [frame.iloc[:, c] for c, name in enumerate(names) if plain(name) == "year"]
    find = finder(pd.Series() if labels is None else labels)

    def as_id(title: str) -> str:
        return found[0] if len(found := find(title)) == 1 else title

    forms = []
    for column in columns:
        cells = frame.iloc[:, column]
        spellings = [
            cells.str.replace(r"^(0|[1-9][0-9]*)\.0+$", r"\1", regex=True),
            cells,
            cells.str.removeprefix("tt"),
            cells.str.removeprefix("tt").str.lstrip("0"),
        ]
        for full in (*(cells + " (" + year + ")" for year in years), cells):
            spellings += [full, full.map(as_id)]
        forms += [(column_name(frame, column), spelling) for spelling in spellings]
    ids = set() if known is None else set(map(text_of, encode(known, "item")[1]))
    # Small numbers match by chance, so titles go first where they match half as often.
    return max(forms, key=lambda form: form[1].isin(ids).sum() * (1 + (plain(form[0]) in TITLES)))
