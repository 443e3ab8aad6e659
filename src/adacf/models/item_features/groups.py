"""Columns that only together are one feature: a vector's entries, or an item's tags."""

import re
from collections import Counter, defaultdict

import numpy as np
import pandas as pd

from adacf.io.cells import flag_of, is_gap, is_number
from adacf.io.names import name_words

FEWEST_DIMENSIONS = 4  # numbered columns of fractions, such as emb_0 to emb_3, are one vector
FEWEST_FLAGS = 3
_MARKS = {"1": 1, "1.0": 1, "x": 1, "0": 0, "0.0": 0}

Groups = dict[str, list[str]]  # by a feature's name: its columns. A vector's name ends in *


def groups_in(table: pd.DataFrame) -> Groups:
    numbered, flags = numbered_columns(table), [name for name in table if _holds_flags(table[name])]
    is_entry = {name: table[name].dtype.kind == "f" for name in table} | dict.fromkeys(flags, False)
    groups = {
        name: columns
        for name, columns in numbered.items()
        if len(columns) >= FEWEST_DIMENSIONS and np.mean([is_entry[c] for c in columns]) > 0.5
    }
    taken = {column for columns in groups.values() for column in columns}
    flags = [name for name in flags if name not in taken]
    tags = [columns for columns in numbered.values() if _share_words(table[columns])]
    tags = [columns for columns in tags if columns[0] not in flags]
    for columns in [*tags, flags] if len(flags) >= FEWEST_FLAGS else tags:
        groups[f"{columns[0]} to {columns[-1]}"] = columns
    return groups


def _share_words(columns: pd.DataFrame) -> bool:
    """As genre1 and genre2 do, where the place says little."""
    if columns.shape[1] < 2 or any(kind.kind != "O" for kind in columns.dtypes.iloc[:2]):
        return False
    first, second = (set(columns.iloc[:, n].dropna().map(str)) - {""} for n in (0, 1))
    return 2 * len(first & second) > len(second) and not any(map(is_number, first))


def numbered_columns(table: pd.DataFrame) -> Groups:
    groups = defaultdict(list)
    for name in sorted(table, key=lambda name: (len(name), name)):
        if re.search(r"[0-9][])]?$", name) and not name_words(name).startswith("unnamed"):
            groups[name.rstrip("])").rstrip("0123456789") + "*"].append(name)
    return dict(groups)


def _holds_flags(column: pd.Series) -> bool:
    """Yes and no, but for an odd cell."""
    cells = column.dropna()
    if len(cells) == 0 or any(_flag(cell) is None for cell in cells[:50]):
        return False
    odd = sum(count for text, count in Counter(map(str, cells)).items() if _flag(text) is None)
    return odd <= max(1, len(column) / 100)


def _flag(cell: object) -> int | None:
    text = str(cell).strip().lower()
    return 0 if is_gap(text) else _MARKS.get(text, flag_of(text))


def _tags(column: pd.Series) -> list[str]:
    """A yes stands for the column's name, and any other word for itself."""
    texts = [*map(str, column)]
    tags = {text: {0: "", 1: str(column.name), None: text}[_flag(text)] for text in set(texts)}
    return [
        tags[text] if is_filled else ""
        for text, is_filled in zip(texts, column.notna(), strict=True)
    ]


def with_groups_joined(table: pd.DataFrame, groups: Groups) -> pd.DataFrame:
    for name, columns in groups.items():
        if not (columns := [column for column in columns if column in table]):
            continue
        if name.endswith("*"):
            numbers = table[columns].apply(pd.to_numeric, errors="coerce")
            vectors = numbers.to_numpy(np.float32, na_value=np.nan)
            cells = [None if np.isnan(row).all() else row for row in vectors]
        else:
            tags = zip(*(_tags(table[column]) for column in columns), strict=True)
            cells = [[tag for tag in row if tag] for row in tags]
        table = table.drop(columns=columns).assign(**{name: pd.Series(cells, table.index, object)})
    return table
