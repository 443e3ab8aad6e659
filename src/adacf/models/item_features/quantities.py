"""A column of numbers or dates, however they are written. One format holds for all its cells."""

import re
import unicodedata

import numpy as np
import pandas as pd
import pyarrow as pa

from adacf.io.cells import is_gap, text_array
from adacf.io.numbers import amounts, decimal_mark
from adacf.io.options import AmbiguityError
from adacf.io.times import TimeParser, is_date, is_day_first, seconds_of
from adacf.warn import warn

DAY_FIRST, MONTH_FIRST = "day first", "month first"  # the formats of dates; a number's is its mark
# Forms that a log's ids could have too, but hardly a description.
_SHORT_DATE = re.compile(
    r"(?i)[0-3]\d[-.][0-3]\d[-.]\d\d|(19|20)\d\d-[01]\d"
    r"|(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.? (19|20)\d\d"
)


def _is_date(text: str) -> bool:
    return is_date(text) or bool(_SHORT_DATE.fullmatch(text))


def is_most(count: int, of: int) -> bool:
    """An odd cell changes no type."""
    return count >= min(0.9 * of, max(of - 1, 2))


def plain_text(text: str) -> str:
    """One form for accents that are typed apart, and for full-width letters and digits."""
    return unicodedata.normalize("NFKC", text).strip()


def _texts(column: pd.Series) -> list[str]:
    texts = ("" if pd.isna(cell) is True else plain_text(str(cell)) for cell in column)
    return ["" if is_gap(text) else text for text in texts]


def format_of(column: pd.Series, earlier: str = "") -> str | None:
    """None if it holds neither numbers nor dates. `earlier` settles what the cells leave open."""
    if column.dtype.kind in "biufMm":
        return earlier
    texts = [*filter(None, _texts(column))]
    distinct = pd.Index(texts, dtype=object).unique()
    if earlier in (DAY_FIRST, MONTH_FIRST) or is_most(
        sum(map(_is_date, texts[:2000])), len(texts[:2000])
    ):
        return DAY_FIRST if _day_first(distinct, earlier, str(column.name)) else MONTH_FIRST
    mark = decimal_mark(text_array(distinct.tolist()), earlier)
    count = np.count_nonzero(~np.isnan(amounts(text_array(texts), mark)))
    return mark if is_most(int(count), len(texts)) else None


def _day_first(texts: pd.Index, earlier: str, name: str) -> bool:
    usual = earlier == DAY_FIRST if earlier else None
    try:
        return bool(is_day_first(pd.Index([text[:30] for text in texts], dtype=object), usual))
    except AmbiguityError:
        # With one of the two the same in all, as in 01/05/2020 for May, their order is the same.
        parts = texts.str.extract(r"^(\d\d?)\D(\d\d?)\D").dropna().astype(int).nunique()
        if parts.min() == 1:
            return bool(parts[0] == 1)
        raise ValueError(
            f"the dates of {name!r} leave open whether the day or the month comes first; write "
            "them as 2024-12-31"
        ) from None


def quantities(column: pd.Series, form: str) -> np.ndarray:
    """NaN for an empty cell. Any other that is no number or date is counted, and is empty too."""
    if column.dtype.kind == "m":
        return column.dt.total_seconds().to_numpy()
    if column.dtype.kind == "M":
        return seconds_of(pa.array(column))
    if column.dtype.kind in "biuf":
        values, is_filled = column.to_numpy(float, na_value=np.nan), column.notna().to_numpy()
    else:
        texts = _texts(column)
        values, is_filled = _parsed(texts, form), np.array([*map(bool, texts)], bool)
    if (is_odd := is_filled & ~np.isfinite(values)).any():
        warn(
            f"{is_odd.sum():,} cells of {column.name!r} are no number or date, such as "
            f"{str(column.iloc[is_odd.argmax()])[:40]!r}, and count as empty"
        )
    return np.where(is_odd, np.nan, values)


def _parsed(texts: list[str], form: str) -> np.ndarray:
    if form not in (DAY_FIRST, MONTH_FIRST):
        return amounts(text_array(texts), form or ".")
    times = TimeParser(day_first=form == DAY_FIRST)
    times.add(text_array(texts))
    return times.finish()
