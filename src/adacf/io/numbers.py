"""Ratings and other numbers, as people write them."""

from collections.abc import Callable

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import FLAGS, is_gap, text_array
from adacf.io.column import Column, Locate
from adacf.io.options import NO_RATING, Options, option

_DECIMAL = r"^[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?$"
_THOUSANDS = r"^[-+]?[1-9]\d{0,2},\d{3}$"
_SCORE = r"(-?\d{1,3}(?:[.,]\d)?)"
_SCORE_FIRST = (
    rf"(?i)^{_SCORE}(?:\s*(?:/|out of)\s*(?:5|10|100))?"
    r"(?:(?:\s*[-\x{2013}\x{2014}:=.)(]\s*|\s+)\pL\D*)?$"
)
_SCORE_LAST = rf"^\pL\D*\({_SCORE}\)$"
_ACCOUNTING = r"^(?:\(([\d.,]+)\)|([\d.,]+)-)$"  # negative numbers, as ledgers write them
_CURRENCY = (
    r"[A-Z]{0,2}\p{Sc}|%|USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|INR|BRL|SEK|PLN|Rs\.?|kr\.?|z\x{142}"
)
_GROUP_GAP = r"[\pZ'\x{2019}]"


def without_currency(texts: pa.Array) -> pa.Array:
    """Also without a percent sign, and the blanks or apostrophes between a number's thousands."""
    texts = pc.replace_substring_regex(texts, rf"^(-?)(?:{_CURRENCY})[\s\pZ]*", r"\1")
    texts = pc.replace_substring_regex(texts, rf"(?:[.,]-)?[\s\pZ]*(?:{_CURRENCY})$", "")
    joined = pc.replace_substring_regex(texts, _GROUP_GAP, "")
    is_grouped = pc.match_substring_regex(texts, rf"^-?\d{{1,3}}({_GROUP_GAP}\d{{3}})+([.,]\d+)?$")
    return pc.if_else(is_grouped, joined, texts)


def _count(texts: pa.Array, pattern: str) -> int:
    return pc.sum(pc.match_substring_regex(texts, pattern)).as_py() or 0


def _mark_beside_groups(texts: pa.Array) -> str | None:
    """The decimal mark, if a number such as 1,234.5 or 1.234.567 shows it."""
    point = _count(texts, r"^-?\d{1,3}(,\d{2,3})*,\d{3}(\.\d+|,\d{3})$")
    comma = _count(texts, r"^-?\d{1,3}(\.\d{3})+(,\d+|\.\d{3})$")
    return None if point == comma else "." if point > comma else ","


def decimal_mark(texts: pa.Array, usual: str = "") -> str:
    """Of a column of amounts, which seldom have three decimals: 1,234 is then over a thousand, and
    so is 1.234 beside 950 or a currency."""
    bare = without_currency(texts)
    decimals = r"^-?(\d+MARK(\d{1,2}|\d{4,})|(0|\d{4,})MARK\d+)$"
    point, comma = (_count(bare, decimals.replace("MARK", mark)) for mark in ("[.]", ","))
    if mark := _mark_beside_groups(bare):
        return mark
    if point != comma:
        return "." if point > comma else ","
    are_large = _count(bare, r"^\d{3}$") or _count(texts, r"\p{Sc}")
    return usual or ("," if are_large and _count(bare, r"^\d+\.\d{3}$") else ".")


def amounts(texts: pa.Array, decimal: str) -> np.ndarray:
    """Prices and other numbers; NaN for any other text."""
    texts = pc.replace_substring_regex(
        pc.replace_substring(texts, "\u2212", "-"), _ACCOUNTING, r"-\1\2"
    )
    texts, group = without_currency(texts), "," if decimal == "." else "[.]"
    is_grouped = pc.match_substring_regex(
        texts, rf"^-?[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}}([{decimal}]\d*)?$"
    )
    texts = pc.if_else(is_grouped, pc.replace_substring_regex(texts, group, ""), texts)
    texts = pc.replace_substring(texts, ",", ".")
    valid = pc.if_else(pc.match_substring_regex(texts, _DECIMAL), texts, "nan")
    return pc.cast(valid, pa.float64()).to_numpy(zero_copy_only=False)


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


class NumberParser:
    """Parses ratings, and watches over the whole file for a decimal mark that is ambiguous."""

    def __init__(self, options: Options, noun: str = "rating") -> None:
        self.decimal, self.noun = options.decimal, noun
        self.markers = text_array(options.markers)
        self.marked_values = options.marked_values
        self.gaps_are_marked = any(map(is_gap, options.markers))
        self.comma_is_decimal = self.decimal == ","
        self._is_first_batch = True
        self.ambiguous: str | None = None  # the first value that may have a thousands separator

    def parse(self, column: Column, kept: np.ndarray, locate: Locate) -> np.ndarray:
        """NaN stands for a marker of "not rated". Only the kept rows must be valid."""

        def first(rows: np.ndarray) -> str:
            row = int(rows.argmax())
            return f"{locate(row)}: the {self.noun} {column.text(row)[:40]!r}"

        if column.is_numeric:
            values, marked = column.floats(), np.zeros(len(column), bool)
        else:
            values = self._from_texts(column, first)
            marked = column.by_row(pc.is_in(pc.utf8_lower(column.distinct), self.markers))
        if self.gaps_are_marked:
            marked |= column.is_missing
        if (bad := ~np.isfinite(values) & kept & ~marked).any():
            raise ValueError(self._complaint(first(bad), column.text(int(bad.argmax()))))
        values[marked | np.isin(values, self.marked_values)] = np.nan
        return values

    def _from_texts(self, column: Column, first: Callable[[np.ndarray], str]) -> np.ndarray:
        texts = pc.replace_substring(column.distinct, "\u2212", "-")
        if not pc.all(pc.match_substring_regex(texts, _DECIMAL)).as_py():
            texts = pc.replace_substring_regex(scores_in(texts), _ACCOUNTING, r"-\1\2")
            texts = without_currency(texts)
            if self.decimal is None and self._is_first_batch:
                self.decimal = _mark_beside_groups(texts)
                self.comma_is_decimal = self.decimal == ","
        self._is_first_batch = False
        if self.decimal is None:
            grouped = pc.match_substring_regex(texts, _THOUSANDS)
            if self.ambiguous is None and pc.any(grouped).as_py():
                self.ambiguous = first(column.by_row(grouped))
            decimal_commas = pc.and_not(pc.match_substring(texts, ","), grouped)
            self.comma_is_decimal |= bool(pc.any(decimal_commas).as_py())
        elif self.decimal == ",":
            texts = pc.replace_substring_regex(texts, r"\.(\d{3})\b", r"\1")
        else:
            texts = pc.replace_substring_regex(texts, r",(\d{3})\b", r"\1")
        if self.decimal != ".":
            texts = pc.replace_substring(texts, ",", ".")
        valid = pc.if_else(pc.match_substring_regex(texts, _DECIMAL), texts, "nan")
        return column.by_row(pc.cast(valid, pa.float64()))

    def _complaint(self, where: str, cell: str) -> str:
        fault = f"{where} is not a finite number" if cell else f"{where[:-3]} is empty"
        if self.noun != "rating":
            return fault
        advice = f"if that means not rated, give {cell[:40]!r} to {option('missing')}"
        if not is_gap(cell):
            advice += f"; if there are no ratings, give {NO_RATING} or {option('layout')}"
        return f"{fault}; {advice}"

    def finish(self) -> None:
        if self.ambiguous and not self.comma_is_decimal:
            raise ValueError(
                f"{self.ambiguous} may have a decimal comma or a thousands separator; "
                f"say which with {option('decimal')}"
            )
