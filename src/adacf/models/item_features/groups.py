"""Columns that only together are one feature: a vector's entries, or a 0/1 column for each tag."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from adacf.io.cells import flag_of, is_gap
from adacf.io.names import name_words

FEWEST_DIMENSIONS = 4  # numbered columns of fractions, such as emb_0 to emb_3, are one vector
FEWEST_FLAGS = 3
_MARKS = {"1": 1, "1.0": 1, "x": 1, "0": 0, "0.0": 0}

Groups = dict[str, list[str]]  # by a feature's name: its columns. A vector's name ends in *


def groups_in(table: pd.DataFrame) -> Groups:
    groups = {
        name: columns
        for name, columns in numbered_columns(table).items()
        if len(columns) >= FEWEST_DIMENSIONS
        and np.mean([table[c].dtype.kind == "f" and _flags(table[c]) is None for c in columns])
        > 0.5
    }
    taken = {column for columns in groups.values() for column in columns}
    flags = [name for name in table if name not in taken and _flags(table[name]) is not None]
    if len(flags) >= FEWEST_FLAGS:
        groups[f"{flags[0]} to {flags[-1]}"] = flags
    return groups


def numbered_columns(table: pd.DataFrame) -> Groups:
    groups = defaultdict(list)
    for name in sorted(table, key=lambda name: (len(name), name)):
        if re.search(r"[0-9]$", name) and not name_words(name).startswith("unnamed"):
            groups[name.rstrip("0123456789") + "*"].append(name)
    return dict(groups)


def _flags(column: pd.Series) -> np.ndarray | None:
    """None if it holds anything but yes and no, or is empty."""
    head = column.dropna()[:50]
    if len(head) == 0 or any(_flag(cell) is None for cell in head):
        return None
    codes, distinct = pd.factorize(column.map(str, na_action="ignore"))
    flags = np.array([*map(_flag, distinct), 0], float)[codes]
    return flags == 1 if np.isnan(flags).sum() <= max(1, len(flags) / 100) else None


def _flag(cell: object) -> int | None:
    text = str(cell).strip().lower()
    return 0 if is_gap(text) else _MARKS.get(text, flag_of(text))


def with_groups_joined(table: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    for name, columns in groups.items():
        if not (columns := [column for column in columns if column in table]):
            continue
        if name.endswith("*"):
            numbers = table[columns].apply(pd.to_numeric, errors="coerce")
            vectors = numbers.to_numpy(np.float32, na_value=np.nan)
            cells = [None if np.isnan(row).all() else row for row in vectors]
        else:
            is_set = table[columns].map(_flag).to_numpy() == 1
            cells = [np.array(columns)[row].tolist() for row in is_set]
        table = table.drop(columns=columns).assign(**{name: pd.Series(cells, table.index, object)})
    return table
