"""From columns of cells to ids, ratings and times. Each distinct cell is examined once."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io._events import Selection, by_row, weighted
from adacf.io._grid import FLAGS, Batch, Growing, Locate, is_gap, text_array
from adacf.io._options import NO_RATING, Options, option
from adacf.io._times import Times, mind_dropped_times
from adacf.ratings.ids import encode, whole_numbers

_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"
_SCORE = r"(-?\d{1,3}(?:[.,]\d)?)"
_SCORE_FIRST = (
    rf"(?i)^{_SCORE}(?:\s*(?:/|out of)\s*(?:5|10|100))?"
    r"(?:(?:\s*[-\x{2013}\x{2014}:=.)(]\s*|\s+)\pL\D*)?$"
)
_SCORE_LAST = rf"^\pL\D*\({_SCORE}\)$"
_ACCOUNTING = r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$"  # negative numbers, as ledgers write them
SKIP_THEM = f"{option('skip_anonymous')} leaves out the rows of guests"


@dataclass(frozen=True)
class Parsed:
    users: np.ndarray
    items: np.ndarray
    values: np.ndarray | None
    user_ids: pd.Index
    item_ids: pd.Index
    times: np.ndarray | None = None
    unrated: int = 0  # rows left out for a marker in place of the rating
    selection: Selection | None = None
    counts: bool = False  # whether the values' column is named as a count


def parse(batches: Iterable[Batch], options: Options) -> Parsed:
    sides = {"user": _Ids(), "item": _Ids()}
    numbers, times, selection = Numbers(options), Times(), Selection(options)
    values, unrated, counts = Growing(float), 0, False
    for batch in batches:
        columns = {role: trimmed(cells) for role, cells in batch.cells.items() if role != "time"}
        empty = {role: _is_empty(column) for role, column in columns.items()}
        kept, weights = ~np.logical_and.reduce(list(empty.values())), None
        kept, counts = selection.named(columns["user"], kept), batch.counts
        if "event" in columns:
            meaning = None if "rating" not in columns else "counts" if counts else "ratings"
            weights = selection.weighed(columns["event"], kept, ~empty["item"], meaning)
            kept = weights != 0
        for role in sides:
            if (gaps := empty[role] & kept).any():
                advice = f"; {SKIP_THEM}" * (role == "user")
                raise ValueError(f"{batch.locate(int(gaps.argmax()))}: the {role} is empty{advice}")
        if "rating" in columns:
            once = empty["rating"] & (counts and weights is not None)  # a view has no quantity
            ratings = numbers.parse(columns["rating"], kept & ~once, batch.locate)
            if weights is not None:
                ratings = weighted(np.where(once, 1, ratings), weights)
            unrated += int(np.count_nonzero(marked := kept & np.isnan(ratings)))
            kept &= ~marked
            values.add(ratings if kept.all() else ratings[kept])
        elif weights is not None and options.weighs:
            values.add(weights[kept])
        for role, side in sides.items():
            ids = batch.cells[role].dictionary_encode() if batch.verbatim_ids else columns[role]
            side.add(ids, kept)
        if "time" in batch.cells:
            times.add(batch.cells["time"] if kept.all() else batch.cells["time"].filter(kept))
    if not (count := sides["user"].codes.size):
        selection.refuse_empty()
    numbers.finish()
    (users, user_ids), (items, item_ids) = (side.finish(role) for role, side in sides.items())
    is_valued = values.size and (options.rating is not False or options.weighs)
    rated = values.finish() if is_valued else None
    seconds = _times(times, count, options)
    return Parsed(users, items, rated, user_ids, item_ids, seconds, unrated, selection, counts)


def _times(times: Times, count: int, options: Options) -> np.ndarray | None:
    """Times that nobody asked for are taken only if every row has one."""
    try:
        seconds = times.finish()
        if len(seconds) < count or not np.isfinite(seconds).all():
            row = np.isfinite(seconds).argmin() + 1 if len(seconds) == count else 1
            raise ValueError(f"the time of pair {row} is empty, or not a number or a date")
    except ValueError as fault:
        if options.time is None or options.time is False:
            mind_dropped_times(fault)
            return None
        raise
    return seconds


def trimmed(column: pa.Array) -> pa.DictionaryArray:
    encoded = (column.fill_null("") if column.null_count else column).dictionary_encode()
    texts = pc.utf8_trim_whitespace(encoded.dictionary)
    if texts.equals(encoded.dictionary):
        return encoded
    texts = texts.dictionary_encode()
    return pa.DictionaryArray.from_arrays(texts.indices.take(encoded.indices), texts.dictionary)


def _is_empty(column: pa.DictionaryArray) -> np.ndarray:
    place = pc.index(column.dictionary, "").as_py()
    return np.zeros(len(column), bool) if place < 0 else column.indices.to_numpy() == place


class _Ids:
    """Numbers one side's ids in the order of their first appearance."""

    def __init__(self) -> None:
        self.codes = Growing(np.int32)  # at first by each batch's own dictionary
        self._batches: list[tuple[int, pa.Array]] = []

    def add(self, ids: pa.DictionaryArray, kept: np.ndarray) -> None:
        codes, texts = ids.indices, ids.dictionary
        if not kept.all():
            used = codes.filter(kept).dictionary_encode()
            codes, texts = used.indices, texts.take(used.dictionary)
        self.codes.add(codes.to_numpy())
        self._batches.append((len(codes), texts))

    def finish(self, role: str) -> tuple[np.ndarray, pd.Index]:
        unified = pa.concat_arrays([texts for _, texts in self._batches]).dictionary_encode()
        merged, ids = encode(whole_numbers(unified.dictionary).to_numpy(zero_copy_only=False), role)
        places, codes, row = merged[unified.indices.to_numpy()], self.codes.finish(), 0
        for count, texts in self._batches:
            codes[row : row + count] = places.take(codes[row : row + count])
            places, row = places[len(texts) :], row + count
        return codes, ids


def scores_in(texts: pa.Array) -> pa.Array:
    """The number of each answer such as "5 - Loved it", "Good (4)", "3/5" or "like"."""
    texts = pc.replace_substring_regex(texts, r"[\s\pZ]+", " ")
    texts = pc.replace_substring_regex(texts, _SCORE_FIRST, r"\1")
    texts = pc.replace_substring_regex(texts, _SCORE_LAST, r"\1")
    stars = pc.count_substring_regex(texts, "[★⭐]").cast(pa.string())
    texts = pc.if_else(pc.match_substring_regex(texts, r"^[★⭐][★⭐☆\x{fe0f} ]*$"), stars, texts)
    words = pc.replace_substring_regex(pc.utf8_lower(texts), "[ _-]", "")
    flags = text_array([*map(str, FLAGS.values())]).take(pc.index_in(words, text_array([*FLAGS])))
    return pc.coalesce(flags, texts)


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
        if not pc.all(pc.match_substring_regex(texts, _DECIMAL)).as_py():
            texts = pc.replace_substring_regex(scores_in(texts), _ACCOUNTING, r"-\1\2")
        if self.decimal is None:
            grouped = pc.match_substring_regex(texts, _THOUSANDS)
            if self.doubtful is None and pc.any(grouped).as_py():
                self.doubtful = first(by_row(column, grouped))
            decimal_commas = pc.and_not(pc.match_substring(texts, ","), grouped)
            self.comma_is_decimal |= bool(pc.any(decimal_commas).as_py())
        elif self.decimal == ",":
            texts = pc.replace_substring_regex(texts, r"\.(\d{3})\b", r"\1")
        else:
            texts = pc.replace_substring_regex(texts, r",(\d{3})\b", r"\1")
        if self.decimal != ".":
            texts = pc.replace_substring(texts, ",", ".")
        valid = pc.if_else(pc.match_substring_regex(texts, _DECIMAL), texts, "nan")
        values = by_row(column, pc.cast(valid, pa.float64()))
        marked = by_row(column, pc.is_in(pc.utf8_lower(column.dictionary), self.markers))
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
