"""One column of descriptions: its type, and its cells as unit vectors without negative entries.

A category is one term. Tags and text are tf-idf, and scripts without blanks go by pairs of
characters. A number or a date is shared between the two nearest of its column's quantiles. A column
that is only an id, is empty or has one value is left out, with a warning.
"""

import re
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.io.cells import is_gap, is_number, number
from adacf.io.names import name_words
from adacf.models.item_features.embeddings import along_axes, by_landmarks, fitted_directions
from adacf.models.item_features.quantities import (
    DAY_FIRST,
    MONTH_FIRST,
    format_of,
    is_most,
    plain_text,
    quantities,
)
from adacf.ratings.ids import text_of
from adacf.warn import warn

MOST_TERMS, BINS = 100_000, 12
LANDMARKS = "landmarks"  # the form of long vectors
SAMPLED_CELLS = 2000  # tell the type
FEW_TAGS = 100  # any text has more words
FEWEST_FOR_ID = 8  # cells; among fewer, all may differ by chance

_UNSPACED = "\u0e00-\u0e7f\u3040-\u30ff\u3400-\u9fff"  # scripts without blanks between words
_WORD = re.compile(rf"[^\W_{_UNSPACED}]{{2,}}")
_PAIR = re.compile(rf"(?=([{_UNSPACED}]{{2}}))")
_TEXT_NAME = re.compile(r"title|name|desc|text|summary|overview|plot|abstract|words")
_TAG_MARK = r"[|;,>]"


class Useless(Exception):
    """A column says nothing of which items are alike. The message says why."""


def _is_missing(cell: Any) -> bool:
    if isinstance(cell, str):
        return is_gap(cell.strip())
    return len(cell) == 0 if pd.api.types.is_list_like(cell) else bool(pd.isna(cell))


def text_in(cell: Any) -> str:
    if _is_missing(cell):
        return ""
    return " ".join(map(text_in, cell)) if pd.api.types.is_list_like(cell) else _scalar_text(cell)


def _scalar_text(cell: Any) -> str:
    """A float that is too large to be an id is still a number."""
    is_huge = isinstance(cell, float | np.floating) and not abs(float(cell)) < 2**24
    return repr(float(cell)).removesuffix(".0") if is_huge else plain_text(text_of(cell))


def parts_of(cell: Any) -> list[str]:
    """Of a list, or of its text."""
    if _is_missing(cell):
        return []
    if pd.api.types.is_list_like(cell):
        cell = cell.values() if isinstance(cell, dict) else cell  # a record, such as id and name
        return [
            part
            for entry in cell
            for part in (parts_of(entry) if pd.api.types.is_list_like(entry) else [text_in(entry)])
            if part
        ]
    text = text_in(cell)
    marks = (
        "[|]"
        if "|" in text
        else r"[\s,]+"
        if re.fullmatch(r"(?i)([][()\d\s,.e+-]|inf|nan)+", text)
        else _TAG_MARK
    )
    return [part for raw in re.split(marks, text) if (part := raw.strip("[]{}'\" \t"))]


def _words(cell: Any) -> list[str]:
    text = text_in(cell).casefold()
    return _WORD.findall(text) + ([] if text.isascii() else _PAIR.findall(text))


_ANALYZERS = {
    "category": lambda cell: [text] if (text := text_in(cell).casefold()) else [],
    "tags": lambda cell: [part.casefold() for part in parts_of(cell)],
    "text": _words,
}
_WEAK_MARKS = ("/", " ")  # they part tags only in a column that shows it; the mark is its format


def _analyzer(kind: str, form: str) -> Callable[[Any], list[str]]:
    if form in _WEAK_MARKS:
        return lambda cell: _parted(text_in(cell).casefold(), form)
    return _ANALYZERS[kind]


def tags_of(cell: Any, form: str) -> list[str]:
    return _analyzer("tags", form)(cell)


def type_of(name: str, column: pd.Series) -> tuple[str, str]:
    """ "category", "tags", "text", "number" or "vector"; and the format of its cells."""
    cells = [
        cell
        for cell in column.dropna().iloc[:: 1 + len(column) // SAMPLED_CELLS]
        if not _is_missing(cell)
    ]
    if not cells:
        raise Useless("is empty")
    if column.dtype.kind in "Mm":
        return "number", ""
    has_lists = any(map(pd.api.types.is_list_like, cells))
    form = None if has_lists else format_of(column)
    parts = [parts_of(cell) for cell in cells]
    if form is None and _are_vectors(parts[:200]):
        return "vector", ""
    if has_lists:
        return "tags", ""
    texts = [cell.strip() if isinstance(cell, str) else str(cell) for cell in cells]
    all_differ = len(cells) >= FEWEST_FOR_ID and column.dropna().is_unique
    is_code = bool(
        re.search(
            r"(\b|(?<=[a-z]{4}))id$|\b(no|code|key|index|sku|isbn|asin|unnamed \d+)$",
            name_words(name),
        )
    )
    if form in (DAY_FIRST, MONTH_FIRST):
        return "number", form
    if form is not None:
        values = pd.to_numeric(column.dropna(), errors="coerce").astype(float)
        is_counter = all_differ and (values % 1 == 0).all() and np.ptp(values) == len(values) - 1
        if not (is_code or is_counter):
            return "number", form
    else:
        tags = [part for row in parts for part in row]
        is_marked = sum(len(row) > 1 for row in parts) > len(parts) / 10
        if (
            is_marked
            and 2 * len(set(tags)) <= len(tags)
            and np.mean([t.count(" ") for t in tags]) < 2
        ):
            return "tags", ""
        mark = next((mark for mark in _WEAK_MARKS if _parts_tags(mark, texts)), None)
        is_small = len({word for text in texts for word in _parted(text, mark or " ")}) <= FEW_TAGS
        if mark and is_small and not _TEXT_NAME.search(name_words(name)):
            return "tags", mark
        is_worded = (
            sum(len(_words(text)) > 1 and "://" not in text for text in texts) > len(texts) / 3
        )
        is_phrase = any(" " in text or not text.isascii() for text in texts)
        if (
            is_worded
            and is_phrase
            and (2 * len(set(texts)) > len(texts) or np.mean([*map(len, texts)]) > 30)
        ):
            return "text", ""
        if is_marked and "|" in "".join(texts):
            return "tags", ""
        if mark:
            return "tags", mark
    if all_differ:
        raise Useless("is only an id, since no value comes twice")
    return "category", ""


def _parted(text: str, mark: str) -> list[str]:
    return [part for raw in text.split(mark) if (part := raw.strip())]


def _parts_tags(mark: str, texts: list[str]) -> bool:
    """Tags come again in other company, which the words of a name such as New York do not."""
    combinations = [set(_parted(text, mark)) for text in set(texts) if "://" not in text]
    uses = Counter(word for words in combinations for word in words)
    shared = [uses[word] > 1 for words in combinations if len(words) > 1 for word in words]
    if len(shared) <= 4 or 10 * sum(len(words) > 1 for words in combinations) < len(combinations):
        return False
    return bool(np.mean([*map(len, combinations)]) <= 6 and np.mean(shared) > 0.8)


def _are_vectors(rows: list[list[str]]) -> bool:
    """Lists of numbers of one length, and not of ids. An odd cell changes nothing."""
    width = _usual_length(rows)
    whole = [row for row in rows if len(row) == width and all(map(is_number, row))]
    if width < 2 or not is_most(len(whole), len(rows)):
        return False
    are_integers = all(entry.isdecimal() for row in whole for entry in row)
    return not are_integers or len(set(whole[0])) < width


def _usual_length(rows: list[Any]) -> int:
    lengths = Counter(len(row) for row in rows if len(row))
    return lengths.most_common(1)[0][0] if lengths else 0


def vectors_of(column: pd.Series, width: int | None = None) -> np.ndarray:
    """A missing or broken one is a row of NaN."""
    rows = [
        cell if isinstance(cell, np.ndarray) and cell.size else parts_of(cell) for cell in column
    ]
    usual = _usual_length(rows)
    if width and usual and usual != width:
        raise ValueError(f"the vectors of {column.name!r} have {width} entries, but these {usual}")
    table = np.full((len(rows), width or usual), np.nan, np.float32)
    for place, row in enumerate(rows):
        if len(row) == table.shape[1]:
            is_array = isinstance(row, np.ndarray)
            table[place] = row if is_array else [number(t) if is_number(t) else np.nan for t in row]
    is_broken = (np.array([*map(len, rows)]) > 0) & ~np.isfinite(table).all(axis=1)
    if is_broken.any():
        warn(
            f"{is_broken.sum():,} vectors of {column.name!r} are short, long or not finite, "
            f"such as that of {str(column.index[is_broken.argmax()])!r}, and count as empty"
        )
    table[is_broken] = np.nan
    return table


@dataclass(frozen=True)
class Encoding:
    """`values` are the terms' weights, the bins' centres, or the vectors' mean and directions."""

    type: str
    terms: list[str]
    values: np.ndarray
    form: str = ""  # how the cells were written, which later ones follow where they leave it open

    @classmethod
    def fitted(cls, name: str, column: pd.Series) -> tuple[Self, sp.csr_array]:
        from sklearn.feature_extraction.text import CountVectorizer

        kind, form = type_of(name, column)
        if kind == "number":
            numbers = quantities(column, form)
            centres = np.unique(np.nanquantile(numbers, np.linspace(0, 1, BINS), method="nearest"))
            if len(centres) < 2:
                raise Useless("has one value")
            encoding = cls(kind, [], centres, form)
            return encoding, encoding._binned(numbers)
        if kind == "vector":
            if (found := fitted_directions(table := vectors_of(column))) is None:
                raise Useless("has one value")
            encoding = cls(kind, [], found[0], LANDMARKS if found[1] else "")
            return encoding, encoding._projected(table)
        vectorizer = CountVectorizer(analyzer=iter, max_features=MOST_TERMS, dtype=np.float32)
        counts = sp.csr_array(vectorizer.fit_transform(map(_analyzer(kind, form), column)))
        items = np.bincount(counts.indices, minlength=counts.shape[1])
        if (items == len(column)).all():
            raise Useless("has one value")
        idf = np.log((1 + len(column)) / items)
        encoding = cls(kind, vectorizer.get_feature_names_out().tolist(), idf, form)
        return encoding, encoding._weighted(counts)

    def rows(self, column: pd.Series) -> sp.csr_array:
        from sklearn.feature_extraction.text import CountVectorizer

        if self.type == "number":
            return self._binned(quantities(column, format_of(column, self.form) or self.form))
        if self.type == "vector":
            return self._projected(vectors_of(column, self.values.shape[1]))
        vectorizer = CountVectorizer(analyzer=iter, vocabulary=self.terms, dtype=np.float32)
        return self._weighted(
            sp.csr_array(vectorizer.transform(map(_analyzer(self.type, self.form), column)))
        )

    def _projected(self, table: np.ndarray) -> sp.csr_array:
        return _unit((by_landmarks if self.form == LANDMARKS else along_axes)(table, self.values))

    def _weighted(self, counts: sp.csr_array) -> sp.csr_array:
        counts.data = (1 + np.log(counts.data)) * self.values[counts.indices]
        return _unit(counts)

    def _binned(self, values: np.ndarray) -> sp.csr_array:
        """A number is shared between the two nearest bins."""
        rows = np.flatnonzero(~np.isnan(values))
        places = np.interp(values[rows], self.values, np.arange(len(self.values)))
        lower = np.minimum(places.astype(int), len(self.values) - 2)
        shares, cells = (
            np.append(1 - places + lower, places - lower),
            (np.tile(rows, 2), np.append(lower, lower + 1)),
        )
        return _unit(sp.csr_array((shares, cells), (len(values), len(self.values))))


def _unit(rows: sp.csr_array) -> sp.csr_array:
    from sklearn.preprocessing import normalize

    rows.eliminate_zeros()
    return sp.csr_array(normalize(rows) if rows.nnz else rows, dtype=np.float32)
