"""Times, from numbers or dates, as seconds since 1970."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.column import Column, as_text
from adacf.io.growing import GrowingArray
from adacf.io.options import AmbiguityError, warn_of_assumption

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T].*)?")
_YEAR_LAST = r"^\s*([0-9]{1,2})[-./ ]+([0-9]{1,2})[-./, ]+[0-9]{2,4}(\s|$)"
_DATE = re.compile(
    r"(?i)([0-9]{4}[-./][0-9]{1,2}[-./][0-9]{1,2}|[0-9]{1,2}[-.][0-9]{1,2}[-.][0-9]{4}"
    r"|[0-9]{1,2}/[0-9]{1,2}/[0-9]{2,4}"
    r"|([a-z]{3,9},? )?([0-9]{1,2}[- ]MONTH[- ]|MONTH [0-9]{1,2},? )"
    r"[0-9]{2,4})(,?[ T][0-9]{1,2}:[0-9]{2}.*)?".replace(
        "MONTH", r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*\.?"
    )
)
# People write GMT+2 for east of Greenwich. The parser follows POSIX, where it is west.
_ZONE = r"\s*(?:GMT|UTC)\s*([-+\u2212])([0-9]{1,2}):?([0-9]{2})?(\s*\(.*\))?\s*$"
_WRITE_SO = "write them as 2024-12-31"
SERIAL_DAYS = 25569, 55153  # as spreadsheets count 1970 and 2051


def is_date(cell: str) -> bool:
    return bool(_ISO.fullmatch(cell) or _DATE.fullmatch(cell))


def are_serial_dates(numbers: np.ndarray) -> bool:
    earliest, latest = np.fmin.reduce(numbers, initial=np.inf), np.fmax.reduce(numbers, initial=0)
    return bool(SERIAL_DAYS[0] <= earliest <= latest <= SERIAL_DAYS[1])


def look_like_times(cells: Sequence[str]) -> bool:
    """Unix times or dates, which no rating or count resembles."""
    cells = [cell for cell in cells if cell]
    unix = r"[1-9][0-9]{8,18}(\.[0-9]*)?|[1-9](\.[0-9]+)?e\+(0[89]|1[0-8])"
    return bool(cells) and all(re.fullmatch(unix, cell) or is_date(cell) for cell in cells)


def in_seconds(numbers: np.ndarray) -> np.ndarray:
    """Unix times may count milli-, micro- or nanoseconds, and a spreadsheet's count days.

    Any other numbers only give an order.
    """
    if are_serial_dates(numbers):
        return np.round((numbers - SERIAL_DAYS[0]) * 86400, 3)
    latest = np.fmax.reduce(numbers, initial=0)
    return (
        numbers / 1e3 ** np.searchsorted([1e11, 1e14, 1e17], latest) if latest > 1e11 else numbers
    )


class TimeParser:
    """Parses one file's times. NaN stands for a cell that is not one."""

    def __init__(self) -> None:
        self._numbers = GrowingArray(float)
        self._dates: list[tuple[int, pa.DictionaryArray]] = []

    def add(self, cells: pa.Array) -> None:
        if pa.types.is_timestamp(cells.type):
            self._numbers.add(_seconds(cells))
        elif (column := Column(cells)).is_numeric:
            self._numbers.add(column.floats())
        else:
            self._add_texts(as_text(cells))

    def _add_texts(self, cells: pa.Array) -> None:
        with suppress(pa.ArrowInvalid):
            self._numbers.add(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
            return
        cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        if pc.any(pc.ends_with(cells, " UTC")).as_py():  # Arrow reads the rest far faster
            cells = pc.replace_substring_regex(cells, " UTC$", "")
        if pc.all(pc.match_substring_regex(cells, r"^([0-9]+(,[0-9]+)?)?$")).as_py():
            cells = pc.replace_substring(cells, ",", ".")
        for kind in pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC"):
            with suppress(pa.ArrowInvalid):
                self.add(pc.if_else(pc.equal(cells, ""), None, cells).cast(kind))
                return
        # The order of day and month is settled over the whole file.
        self._dates.append((self._numbers.size, cells.dictionary_encode()))
        self._numbers.add(np.empty(len(cells)))

    def finish(self) -> np.ndarray:
        numbers = self._numbers.finish()
        if self._dates:
            texts = pd.Index(
                pa.concat_arrays([d.dictionary for _, d in self._dates]).unique().to_pylist()
            )
            seconds = _parsed_dates(texts)
            for place, dates in self._dates:
                known = seconds[texts.get_indexer(dates.dictionary.to_pylist())]
                numbers[place : place + len(dates)] = known[dates.indices.to_numpy()]
        return in_seconds(numbers)


def _seconds(timestamps: pa.Array) -> np.ndarray:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[timestamps.type.unit]
    return Column(timestamps.cast(pa.int64())).floats() / per_second


def _parsed_dates(texts: pd.Index) -> np.ndarray:
    parts = texts.str.extract(_YEAR_LAST).iloc[:, :2].astype(float)
    day_first, month_first = (parts > 12).any()
    if parts.notna().any(axis=None) and day_first == month_first and (parts[0] != parts[1]).any():
        raise AmbiguityError(
            "its dates leave open whether the day or the month comes first", _WRITE_SO
        )
    digits = texts.str.count("[0-9]") >= 3  # or "May" and "now" would pass
    if digits.sum() < len(texts) - 1:
        return np.where(digits, 0, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            texts.str.replace(_ZONE, _as_offset, regex=True).where(digits),
            errors="coerce",
            dayfirst=day_first,
            utc=True,
            format="mixed",
        )
    return (dates - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def warn_of_dropped_times(fault: Exception) -> None:
    """Times that nobody asked for are dropped. If they are dates, that needs saying."""
    if isinstance(fault, AmbiguityError):
        warn_of_assumption(f"{fault.finding}, so the times are left out", _WRITE_SO)


def _as_offset(zone: re.Match[str]) -> str:
    return f" {'+' if zone[1] == '+' else '-'}{int(zone[2]):02}:{zone[3] or '00'}"


def seconds_of(cells: pa.Array) -> np.ndarray:
    """A whole column of numbers, dates or their text."""
    times = TimeParser()
    times.add(cells)
    return times.finish()
