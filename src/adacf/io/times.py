"""Times, from numbers or dates, as seconds since 1970.

A number is a Unix time, a spreadsheet's serial date, or else only an order, and units may be mixed.
GMT+2 is east of Greenwich. A row without a time, or with a placeholder such as 9999-12-31, counts
as its user's earliest. Unless the caller names the column, times are left out with a note if most
rows have none, or if day and month cannot be told apart.
"""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import GAPS, text_array
from adacf.io.column import Column, as_text
from adacf.io.growing import GrowingArray
from adacf.io.options import AmbiguityError, option, warn, warn_of_assumption

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T].*)?")
_YEAR_LAST = r"^\s*([0-9]{1,2})[-./ ]+([0-9]{1,2})[-./, ]+[0-9]{2,4}([\s,]|$)"
_DAY_AND_MONTH = r"^([0-9]{1,2})[-./ ]+([0-9]{1,2})[-./, ]+(?=[0-9]{2,4}(?:[\s,]|$))"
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
_WRITE_SO = f"write them as 2024-12-31, or give {option('day_first')} or --no-day-first"
DAY, LONGEST_DATE = 86400.0, 100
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


def unit_of(numbers: np.ndarray) -> float:
    """In seconds. Unix times may count milli-, micro- or nanoseconds, and a spreadsheet's count
    days. Any other numbers only give an order."""
    if are_serial_dates(numbers):
        return DAY
    if not np.fmax.reduce(numbers, initial=0) > UNIX_SECONDS[1]:
        return 1.0
    middle = np.nanmedian(numbers[:: 1 + len(numbers) // 100_000])
    is_unix = _are_unix_seconds(middle / _per_second(middle))
    return float(1 / _per_second(middle if is_unix else np.nanmax(numbers)))


def _from_unit(numbers: np.ndarray, unit: float) -> np.ndarray:
    if unit == DAY:
        return np.round((numbers - SERIAL_DAYS[0]) * DAY, 3)
    return numbers if unit == 1 else numbers / round(1 / unit)


def in_seconds(numbers: np.ndarray, unit: float) -> np.ndarray:
    seconds = _from_unit(numbers, unit)
    if unit == DAY or not np.fmax.reduce(numbers, initial=0) > UNIX_SECONDS[1]:
        return seconds
    if not _are_unix_seconds(np.nanmedian(seconds[:: 1 + len(numbers) // 100_000])):
        return seconds
    # Logs that were joined may differ in their unit, and a far future stands for no time.
    odd = np.flatnonzero(~_are_unix_seconds(seconds))
    own = numbers[odd] / _per_second(numbers[odd])
    rest = np.where(seconds[odd] < UNIX_SECONDS[1], seconds[odd], np.nan)
    seconds = seconds.copy()
    seconds[odd] = np.where(_are_unix_seconds(own), own, rest)
    return seconds


class Timeline(NamedTuple):
    """A model's times: the unit that they came in, and the latest."""

    unit: float
    latest: float

    def aligned(self, seconds: np.ndarray, guessed: float | None) -> np.ndarray:
        """A few numbers may seem to be of another unit than all did. They are taken to be of this
        one, unless their own puts them nearer. Dates have no unit to guess."""
        if guessed in (None, self.unit) or not np.isfinite(seconds).any():
            return seconds
        numbers = seconds / DAY + SERIAL_DAYS[0] if guessed == DAY else seconds / guessed
        readings = _from_unit(np.round(numbers, 6), self.unit), seconds
        return min(
            readings, key=lambda t: abs(np.arcsinh(np.nanmedian(t)) - np.arcsinh(self.latest))
        )


def _per_second(numbers: Any) -> Any:
    return 1e3 ** np.searchsorted([1e11, 1e14, 1e17], numbers)


def _are_unix_seconds(numbers: Any) -> Any:
    return (UNIX_SECONDS[0] <= numbers) & (numbers < UNIX_SECONDS[1])


class TimeParser:
    """Parses one file's times. NaN stands for a cell that is not one.

    `usual_day_first` is for dates that do not show it themselves.
    """

    def __init__(self, day_first: bool | None = None, usual_day_first: bool | None = None) -> None:
        self.day_first, self._usual_day_first = day_first, usual_day_first
        self.unit: float | None = None  # once finished, if the times were numbers
        self._has_dates = False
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
            self._has_dates = True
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
        self._has_dates = True
        self._dates.append((self._numbers.size, cells.dictionary_encode()))
        self._numbers.add(np.empty(len(cells)))

    def finish(self) -> np.ndarray:
        self._add_skipped()
        numbers = self._numbers.finish()
        if self._dates:
            texts = pd.Index(
                pa.concat_arrays([d.dictionary for _, d in self._dates]).unique().to_pylist()
            )
            plain = pd.Index(
                [" ".join(text.split())[:LONGEST_DATE] for text in texts], dtype=object
            )
            if self.day_first is None:
                self.day_first = is_day_first(plain, self._usual_day_first)
            seconds = _parsed_dates(plain, bool(self.day_first))
            for place, dates in self._dates:
                known = seconds[texts.get_indexer(dates.dictionary.to_pylist())]
                numbers[place : place + len(dates)] = known[dates.indices.to_numpy()]
        if self._has_dates:
            return numbers
        self.unit = unit_of(numbers)
        return in_seconds(numbers, self.unit)


def _seconds(timestamps: pa.Array) -> np.ndarray:
    per_second = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}[timestamps.type.unit]
    return _without_placeholders(Column(timestamps.cast(pa.int64())).floats() / per_second)


def _without_placeholders(seconds: np.ndarray) -> np.ndarray:
    """Databases write 9999-12-31 or 0001-01-01 for no date."""
    return np.where((seconds > EARLIEST_DATE) & (seconds < UNIX_SECONDS[1]), seconds, np.nan)


def is_day_first(texts: pd.Index, usual: bool | None = None) -> bool | None:
    """One order for all the dates. If it does not matter, or they leave it open, the usual one."""
    parts = texts.str.extract(_YEAR_LAST).iloc[:, :2].astype(float).dropna()
    days, months = (int(count) for count in (parts > 12).sum())
    if max(days, months) > 9 * min(days, months):  # a stray date does not decide
        return days > months
    if (parts[0] == parts[1]).all() or (usual is not None and days == 0):
        return usual
    raise AmbiguityError("its dates leave open whether the day or the month comes first", _WRITE_SO)


def _parsed_dates(texts: pd.Index, day_first: bool) -> np.ndarray:
    digits = texts.str.count("[0-9]") >= 3  # or "May" and "now" would pass
    if digits.sum() < (len(texts) - 1) / 2:
        return np.full(len(texts), np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        if day_first:  # the parser's own `dayfirst` would also turn 2020-01-02 round
            texts = texts.str.replace(_DAY_AND_MONTH, r"\2/\1/", regex=True)
        dates = pd.to_datetime(
            texts.str.replace(_ZONE, _as_offset, regex=True).where(digits),
            errors="coerce",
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
