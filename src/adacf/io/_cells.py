"""From columns of cells to ids, ratings and times. Each distinct cell is examined once."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io._grid import Batch, Locate, is_gap, text_array
from adacf.io._options import NO_RATING, Options, option
from adacf.io._times import Times
from adacf.ratings.ids import encode, whole_numbers

_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"


@dataclass(frozen=True)
class Parsed:
    users: np.ndarray
    items: np.ndarray
    values: np.ndarray | None
    user_ids: pd.Index
    item_ids: pd.Index
    times: np.ndarray | None = None
    unrated: int = 0  # rows left out for a marker in place of the rating


def parse(batches: Iterable[Batch], options: Options) -> Parsed:
    sides: dict[str, list[pa.DictionaryArray]] = {"user": [], "item": []}
    values, numbers, times, unrated = [], Numbers(options), Times(), 0
    for batch in batches:
        columns = {role: trimmed(cells) for role, cells in batch.cells.items() if role != "time"}
        empty = {role: _where(c, pc.equal(c.dictionary, "")) for role, c in columns.items()}
        kept = ~np.logical_and.reduce(list(empty.values()))
        for role in sides:
            if (gaps := empty[role] & kept).any():
                raise ValueError(f"{batch.locate(int(gaps.argmax()))}: the {role} is empty")
        if "rating" in columns:
            ratings = numbers.parse(columns["rating"], kept, batch.locate)
            unrated += int((kept & np.isnan(ratings)).sum())
            kept &= ~np.isnan(ratings)
            values.append(ratings[kept])
        for role, parts in sides.items():
            ids = batch.cells[role].dictionary_encode() if batch.verbatim_ids else columns[role]
            parts.append(ids.filter(kept))
        if "time" in batch.cells:
            times.add(batch.cells["time"].filter(kept))
    if not (count := sum(map(len, sides["user"]))):
        raise ValueError("it holds no ratings")
    numbers.finish()
    (users, user_ids), (items, item_ids) = (_ids(parts, role) for role, parts in sides.items())
    rated = np.concatenate(values) if values and options.rating is not False else None
    values.clear()
    return Parsed(users, items, rated, user_ids, item_ids, _times(times, count, options), unrated)


def _times(times: Times, count: int, options: Options) -> np.ndarray | None:
    """Times that nobody asked for are taken only if every row has one."""
    try:
        seconds = times.finish()
        if len(seconds) < count or not np.isfinite(seconds).all():
            row = np.isfinite(seconds).argmin() + 1 if len(seconds) == count else 1
            raise ValueError(f"the time of pair {row} is empty, or not a number or a date")
    except ValueError:
        if options.time is None or options.time is False:
            return None
        raise
    return seconds


def trimmed(column: pa.Array) -> pa.DictionaryArray:
    encoded = column.fill_null("").dictionary_encode()
    texts = pc.utf8_trim_whitespace(encoded.dictionary).dictionary_encode()
    return pa.DictionaryArray.from_arrays(texts.indices.take(encoded.indices), texts.dictionary)


def _where(column: pa.DictionaryArray, by_entry: pa.Array) -> np.ndarray:
    return by_entry.to_numpy(zero_copy_only=False)[column.indices.to_numpy()]


def _ids(parts: list[pa.DictionaryArray], role: str) -> tuple[np.ndarray, pd.Index]:
    unified = pa.chunked_array(parts).unify_dictionaries()
    parts.clear()
    codes, used = pd.factorize(np.concatenate([part.indices.to_numpy() for part in unified.chunks]))
    texts = whole_numbers(unified.chunk(0).dictionary.take(used))
    merged, ids = encode(texts.to_numpy(zero_copy_only=False), role)
    return merged[codes], ids


class Numbers:
    """Parses ratings, and watches over the whole file for a decimal mark that is in doubt."""

    def __init__(self, options: Options, noun: str = "rating") -> None:
        self.decimal, self.noun = options.decimal, noun
        self.markers = text_array(options.markers)
        self.marked_values = options.marked_values
        self.comma_is_decimal = self.decimal == ","
        self.doubtful: str | None = None  # the first value that may have a thousands separator

    def parse(self, column: pa.DictionaryArray, kept: np.ndarray, locate: Locate) -> np.ndarray:
        """NaN stands for a marker of "not rated"."""

        def first(rows: np.ndarray) -> str:
            row = int(rows.argmax())
            return f"{locate(row)}: the {self.noun} {column[row].as_py()[:40]!r}"

        texts = pc.replace_substring(column.dictionary, "\u2212", "-")
        texts = pc.replace_substring_regex(
            pc.replace_substring_regex(texts, "(?i)^true$", "1"), "(?i)^false$", "0"
        )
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
        marked = _where(column, pc.is_in(pc.utf8_lower(column.dictionary), self.markers))
        if (bad := ~np.isfinite(values) & kept & ~marked).any():
            raise ValueError(self._complaint(first(bad), column[int(bad.argmax())].as_py()))
        values[marked | np.isin(values, self.marked_values)] = np.nan
        return values

    def _complaint(self, where: str, cell: str) -> str:
        fault = f"{where} is not a finite number" if cell else f"{where[:-3]} is empty"
        if self.noun != "rating":
            return fault
        advice = f"if that means not rated, give {cell[:40]!r} to {option('missing')}"
        if not is_gap(cell):
            advice += f"; if there are no ratings, give {NO_RATING} or {option('layout')}"
        return f"{fault}; {advice}"

    def finish(self) -> None:
        if self.doubtful and not self.comma_is_decimal:
            raise ValueError(
                f"{self.doubtful} may have a decimal comma or a thousands separator; "
                f"say which with {option('decimal')}"
            )
