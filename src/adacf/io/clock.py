"""A date and a time of day in two columns are one time."""

import re
from contextlib import suppress

import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import GAPS, text_array
from adacf.io.column import as_text
from adacf.io.names import name_words
from adacf.io.profile import Profile
from adacf.io.times import DAY, SERIAL_DAYS, are_serial_dates

_MIDNIGHT = r"[ T]0?0:00(:00(\.0+)?)?Z?$"
_COMPACT = re.compile(r"(19|20)\d\d[01]\d[0-3]\d")  # as in 20210301


def holds_days(column: Profile) -> bool:
    """Dates without a time of day."""
    if column.type == "date":
        return not any(":" in text and not re.search(_MIDNIGHT, text) for text in column.distinct)
    if column.type != "number" or not re.search(r"date|day", name_words(column.name or "")):
        return False
    is_serial = are_serial_dates(column.numbers) and not column.has_fractions
    return is_serial or all(map(_COMPACT.fullmatch, column.distinct))


def holds_clocks(column: Profile) -> bool:
    """Also as whole hours, or as a spreadsheet's fractions of a day."""
    if column.type != "number" or column.numbers.min() < 0:
        return column.type == "clock"
    name, highest = name_words(column.name or ""), column.numbers.max()
    if column.has_fractions:
        return highest < 1 and name in ("time", "time of day")
    return highest < 24 and bool(re.search(r"\bhour( of day)?$", name))


def with_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    days, hours = _texts(dates), _texts(clocks)
    if pc.all(pc.match_substring_regex(days, r"^\d{5}$")).as_py():
        days = _formatted(pc.subtract(days.cast(pa.float64()), SERIAL_DAYS[0]), "%Y-%m-%d")
    hours = pc.replace_substring_regex(hours, r"^(\d\d?)$", r"\1:00")
    if not pc.any(pc.match_substring_regex(hours, r"[1-9]\d*:|:0*[1-9]")).as_py():
        with suppress(pa.ArrowInvalid):
            shares = pc.replace_substring(pc.replace_substring(hours, ":", "."), ",", ".")
            hours = _formatted(shares.cast(pa.float64()), "%H:%M:%S")
    days = pc.replace_substring_regex(days, _MIDNIGHT, "")
    return pc.utf8_trim_whitespace(pc.binary_join_element_wise(days, hours.fill_null(""), " "))


def _texts(cells: pa.Array) -> pa.Array:
    texts = pc.utf8_trim_whitespace(as_text(cells))
    return pc.if_else(pc.is_in(pc.utf8_lower(texts), text_array(GAPS)), None, texts)


def _formatted(days: pa.Array, form: str) -> pa.Array:
    seconds = pc.round(pc.multiply(days, DAY)).cast(pa.int64())
    return pc.strftime(seconds.cast(pa.timestamp("s")), form)
