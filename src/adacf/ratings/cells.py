"""From columns of cells to ids and ratings. Each distinct cell is examined once."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.ratings.ids import encode

_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"


@dataclass(frozen=True)
class Batch:
    """Some rows of the user, item and (if wanted) rating columns, as text."""

    columns: list[pa.Array]
    locate: Callable[[int], str]  # names a row for a message, as in "line 12"
    verbatim_ids: bool = False  # otherwise blanks around an id are dropped


@dataclass(frozen=True)
class Parsed:
    users: np.ndarray
    items: np.ndarray
    values: np.ndarray  # empty if no rating column was asked for
    user_ids: pd.Index
    item_ids: pd.Index


def parse(batches: Iterable[Batch], decimal: str | None) -> Parsed:
    users, items, values, numbers = [], [], [np.empty(0)], _Numbers(decimal)
    for batch in batches:
        columns = [_trimmed(column) for column in batch.columns]
        empty = np.array([_where(column, pc.equal(column.dictionary, "")) for column in columns])
        kept = np.asarray(~empty.all(axis=0))
        for role, gaps in zip(("user", "item", "rating"), empty & kept, strict=False):
            if gaps.any():
                raise ValueError(f"{batch.locate(int(gaps.argmax()))}: the {role} is empty")
        ids = [c.dictionary_encode() for c in batch.columns[:2]] if batch.verbatim_ids else columns
        users.append(ids[0].filter(kept))
        items.append(ids[1].filter(kept))
        if len(columns) == 3:
            values.append(numbers.parse(columns[2], kept, batch.locate)[kept])
    if not sum(map(len, users)):
        raise ValueError("it holds no ratings")
    numbers.finish()
    (user_codes, user_ids), (item_codes, item_ids) = _ids(users, "user"), _ids(items, "item")
    return Parsed(user_codes, item_codes, np.concatenate(values), user_ids, item_ids)


def _trimmed(column: pa.Array) -> pa.DictionaryArray:
    encoded = column.fill_null("").dictionary_encode()
    trimmed = pc.utf8_trim_whitespace(encoded.dictionary).dictionary_encode()
    return pa.DictionaryArray.from_arrays(trimmed.indices.take(encoded.indices), trimmed.dictionary)


def _where(column: pa.DictionaryArray, by_entry: pa.Array) -> np.ndarray:
    return by_entry.to_numpy(zero_copy_only=False)[column.indices.to_numpy()]


def _ids(parts: list[pa.DictionaryArray], role: str) -> tuple[np.ndarray, pd.Index]:
    unified = pa.chunked_array(parts).unify_dictionaries()
    parts.clear()
    codes, used = pd.factorize(np.concatenate([part.indices.to_numpy() for part in unified.chunks]))
    texts = unified.chunk(0).dictionary.take(used)
    # A column of integers that once held a gap is often saved as 1.0, 2.0, ...
    if pc.all(pc.match_substring_regex(texts, r"^(0|[1-9]\d*)\.0$")).as_py():
        texts = pc.utf8_slice_codeunits(texts, 0, -2)
    merged, ids = encode(texts.to_numpy(zero_copy_only=False), role)
    return merged[codes], ids


class _Numbers:
    """Parses ratings, and watches over the whole file for a decimal mark that is in doubt."""

    def __init__(self, decimal: str | None) -> None:
        self.decimal = decimal
        self.comma_is_decimal = decimal == ","
        self.doubtful: str | None = None  # the first value that may have a thousands separator

    def parse(
        self, column: pa.DictionaryArray, kept: np.ndarray, locate: Callable[[int], str]
    ) -> np.ndarray:
        def first(rows: np.ndarray) -> str:
            row = int(rows.argmax())
            return f"{locate(row)}: the rating {column[row].as_py()[:40]!r}"

        texts = pc.replace_substring(column.dictionary, "\u2212", "-")
        if self.decimal is None:
            grouped = pc.match_substring_regex(texts, _THOUSANDS)
            if self.doubtful is None and pc.any(grouped).as_py():
                self.doubtful = first(_where(column, grouped))
            decimal_commas = pc.and_not(pc.match_substring(texts, ","), grouped)
            self.comma_is_decimal |= bool(pc.any(decimal_commas).as_py())
        elif self.decimal == ",":
            texts = pc.replace_substring_regex(texts, r"\.(\d{3})\b", r"\1")
        else:
            texts = pc.replace_substring_regex(texts, r",(\d{3})\b", r"\1")
        if self.decimal != ".":
            texts = pc.replace_substring(texts, ",", ".")
        valid = pc.if_else(pc.match_substring_regex(texts, _DECIMAL), texts, "nan")
        values = _where(column, pc.cast(valid, pa.float64()))
        if (bad := ~np.isfinite(values) & kept).any():
            raise ValueError(f"{first(bad)} is not a finite number")
        return values

    def finish(self) -> None:
        if self.doubtful and not self.comma_is_decimal:
            raise ValueError(
                f"{self.doubtful} may have a decimal comma or a thousands separator; "
                "say which with --decimal (decimal= in Python)"
            )
