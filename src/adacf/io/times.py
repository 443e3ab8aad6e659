"""Times, from numbers or dates, as seconds since 1970."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import GAPS, text_array
from adacf.io.column import Column, as_text
from adacf.io.growing import GrowingArray
from adacf.io.options import AmbiguityError, warn, warn_of_assumption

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
UNIX_SECONDS = 6.3e8, 7.3e9  # 1990 to 2200: where a time's size tells its unit
EARLIEST_DATE = -3e10  # the year 1019
_GROUPED = r"^([0-9]{1,3}([,. \x{a0}\x{202f}][0-9]{3}){2,})?$"  # as a spreadsheet shows a Unix time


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
    if not np.fmax.reduce(numbers, initial=0) > UNIX_SECONDS[1]:
        return numbers
    usual = _per_second(np.nanmedian(numbers[:: 1 + len(numbers) // 100_000]))
    seconds = numbers / usual
    if not _are_unix_seconds(np.nanmedian(seconds[:: 1 + len(numbers) // 100_000])):
        return numbers / _per_second(np.nanmax(numbers))
    # Logs that were joined may differ in their unit, and a far future stands for no time.
    odd = np.flatnonzero(~_are_unix_seconds(seconds))
    own = numbers[odd] / _per_second(numbers[odd])
    rest = np.where(seconds[odd] < UNIX_SECONDS[1], seconds[odd], np.nan)
    seconds[odd] = np.where(_are_unix_seconds(own), own, rest)
    return seconds


def _per_second(numbers: Any) -> Any:
    return 1e3 ** np.searchsorted([1e11, 1e14, 1e17], numbers)


def _are_unix_seconds(numbers: Any) -> Any:
    return (UNIX_SECONDS[0] <= numbers) & (numbers < UNIX_SECONDS[1])


class TimeParser:
    """Parses one file's times. NaN stands for a cell that is not one."""

    def __init__(self) -> None:
        self._numbers = GrowingArray(float)
        self._dates: list[tuple[int, pa.DictionaryArray]] = []
        self._skipped = 0

    def skip(self, rows: int) -> None:
        """They get their NaN only if any time follows, or is asked for."""
        self._skipped += rows

    def _add_skipped(self) -> None:
        if self._skipped:
            self._numbers.add(np.full(self._skipped, np.nan))
            self._skipped = 0

    def add(self, cells: pa.Array) -> None:
        self._add_skipped()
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
        if pc.all(pc.match_substring_regex(cells, _GROUPED)).as_py():
            cells = pc.replace_substring_regex(cells, "[^0-9]", "")
        if pc.all(pc.match_substring_regex(cells, r"^([0-9]+(,[0-9]+)?)?$")).as_py():
            cells = pc.replace_substring(cells, ",", ".")
        is_absent = pc.is_in(pc.utf8_lower(cells), text_array(GAPS))
        for kind in pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC"):
            with suppress(pa.ArrowInvalid):
                self.add(pc.if_else(is_absent, None, cells).cast(kind))
                return
        # The order of day and month is settled over the whole file.
        self._dates.append((self._numbers.size, cells.dictionary_encode()))
        self._numbers.add(np.empty(len(cells)))

    def finish(self) -> np.ndarray:
        self._add_skipped()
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
    return _without_placeholders(Column(timestamps.cast(pa.int64())).floats() / per_second)


def _without_placeholders(seconds: np.ndarray) -> np.ndarray:
    """Databases write 9999-12-31 or 0001-01-01 for no date."""
    return np.where((seconds > EARLIEST_DATE) & (seconds < UNIX_SECONDS[1]), seconds, np.nan)


def _parsed_dates(texts: pd.Index) -> np.ndarray:
    parts = texts.str.extract(_YEAR_LAST).iloc[:, :2].astype(float)
    day_first, month_first = (parts > 12).any()
    if parts.notna().any(axis=None) and day_first == month_first and (parts[0] != parts[1]).any():
        raise AmbiguityError(
            "its dates leave open whether the day or the month comes first", _WRITE_SO
        )
    digits = texts.str.count("[0-9]") >= 3  # or "May" and "now" would pass
    if digits.sum() < (len(texts) - 1) / 2:
        return np.full(len(texts), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            texts.str.replace(_ZONE, _as_offset, regex=True).where(digits),
            errors="coerce",
            dayfirst=day_first,
            utc=True,
            format="mixed",
        )
    since = dates.tz_convert(None).as_unit("us").to_numpy() - np.datetime64(0, "us")
    return _without_placeholders(since / np.timedelta64(1, "s"))


def warn_of_dropped_times(fault: Exception) -> None:
    """For times that nobody asked for."""
    if isinstance(fault, AmbiguityError):
        warn_of_assumption(f"{fault.finding}, so the times are left out", _WRITE_SO)
    else:
        warn(f"{fault}, so the times are left out")


def with_gaps_filled(seconds: np.ndarray, users: np.ndarray) -> np.ndarray:
    """A row without a time counts as its user's earliest, where it misleads a model the least."""
    if not (is_gap := ~np.isfinite(seconds)).any():
        return seconds
    if is_gap.mean() > 0.5:
        raise ValueError(
            f"{is_gap.sum():,} of {len(seconds):,} rows have no number or date as time"
        )
    warn(f"{is_gap.sum():,} rows have no time, and count as their users' earliest")
    seconds = np.where(is_gap, np.nan, seconds)
    earliest = pd.Series(seconds).groupby(users).transform("min").fillna(np.nanmin(seconds))
    return np.where(is_gap, earliest, seconds)


def _as_offset(zone: re.Match[str]) -> str:
    return f" {'+' if zone[1] == '+' else '-'}{int(zone[2]):02}:{zone[3] or '00'}"


def seconds_of(cells: pa.Array) -> np.ndarray:
    """A whole column of numbers, dates or their text."""
    times = TimeParser()
    times.add(cells)
    return times.finish()
