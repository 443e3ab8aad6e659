"""Times, from numbers or dates, as seconds since 1970."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_ISO = re.compile(r"[0-9]{4}-[0-9]{2}-[0-9]{2}([ T].*)?")
_YEAR_LAST = r"^\s*([0-9]{1,2})[-./ ]+([0-9]{1,2})[-./, ]+[0-9]{2,4}(\s|$)"


def look_like_times(cells: Sequence[str]) -> bool:
    """Unix times or ISO dates, which no rating or count resembles."""
    cells = [cell for cell in cells if cell]
    unix = r"[1-9][0-9]{8,18}(\.[0-9]*)?|[1-9](\.[0-9]+)?e\+(0[89]|1[0-8])"
    return bool(cells) and all(re.fullmatch(unix, cell) or _ISO.fullmatch(cell) for cell in cells)


def in_seconds(numbers: np.ndarray) -> np.ndarray:
    """Unix times may count milli-, micro- or nanoseconds. Smaller numbers only give an order."""
    latest = np.fmax.reduce(numbers, initial=0)
    return (
        numbers / 1e3 ** np.searchsorted([1e11, 1e14, 1e17], latest) if latest > 1e11 else numbers
    )


class Times:
    """Parses one file's times. NaN stands for a cell that is not one."""

    def __init__(self) -> None:
        self._numbers: list[np.ndarray] = []
        self._dates: list[tuple[int, pa.DictionaryArray]] = []

    def add(self, cells: pa.Array) -> None:
        try:
            self._numbers.append(cells.cast(pa.float64()).to_numpy(zero_copy_only=False))
            return
        except pa.ArrowInvalid:
            cells = pc.utf8_trim_whitespace(cells.fill_null(""))
        for kind in pa.float64(), pa.timestamp("us"), pa.timestamp("us", "UTC"):
            with suppress(pa.ArrowInvalid):
                parsed = pc.if_else(pc.equal(cells, ""), None, cells).cast(kind)
                if kind != pa.float64():
                    parsed = pc.divide(parsed.cast(pa.int64()).cast(pa.float64(), safe=False), 1e6)
                self._numbers.append(parsed.to_numpy(zero_copy_only=False))
                return
        # The order of day and month is settled over the whole file.
        self._dates.append((len(self._numbers), cells.dictionary_encode()))
        self._numbers.append(np.empty(0))

    def finish(self) -> np.ndarray:
        if self._dates:
            texts = pd.Index(
                pa.concat_arrays([d.dictionary for _, d in self._dates]).unique().to_pylist()
            )
            seconds = _parsed_dates(texts)
            for place, dates in self._dates:
                known = seconds[texts.get_indexer(dates.dictionary.to_pylist())]
                self._numbers[place] = known[dates.indices.to_numpy()]
        return in_seconds(np.concatenate([np.empty(0), *self._numbers]))


def _parsed_dates(texts: pd.Index) -> np.ndarray:
    parts = texts.str.extract(_YEAR_LAST).iloc[:, :2].astype(float)
    day_first, month_first = (parts > 12).any()
    if parts.notna().any(axis=None) and day_first == month_first and (parts[0] != parts[1]).any():
        raise ValueError("its dates leave open whether the day or the month comes first")
    digits = texts.str.count("[0-9]") >= 3  # or "May" and "now" would pass
    if digits.sum() < len(texts) - 1:
        return np.where(digits, 0, np.nan)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        dates = pd.to_datetime(
            texts.where(digits), errors="coerce", dayfirst=day_first, utc=True, format="mixed"
        )
    return (dates - pd.Timestamp(0, tz="UTC")).total_seconds().to_numpy()


def seconds_of(column: pd.Series) -> np.ndarray:
    """A frame's column of numbers, dates or their text."""
    if column.dtype.kind == "M":
        return (
            (pd.to_datetime(column, utc=True) - pd.Timestamp(0, tz="UTC"))
            .dt.total_seconds()
            .to_numpy(float)
        )
    if column.dtype.kind in "iuf":
        return in_seconds(column.to_numpy(float, na_value=np.nan))
    times = Times()
    times.add(pa.array(column.astype(object).where(column.notna(), "").map(str), pa.string()))
    return times.finish()
