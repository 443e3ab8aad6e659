"""The one view of a column's cells, whatever their type and whichever container they came from."""

import re
import uuid
from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from adacf.io.cells import is_gap, is_number, number, text_array
from adacf.ratings.ids import lost_digits

# Numbers that are better left as text: codes such as 007, long ids, and the ambiguous 1,234.
_NOT_A_QUANTITY = re.compile(r"0[0-9]|[0-9]{16}|[0-9]+,[0-9]{3}$")

Locate = Callable[[int], str]  # names a batch's row for a message, as in "line 12"


class Column:
    """A cell means what its text would in a CSV file. Each distinct cell is examined once."""

    def __init__(self, cells: pa.Array, verbatim: bool = False) -> None:
        self.cells, self._verbatim = cells, verbatim  # whether blanks around a cell belong to it

    def __len__(self) -> int:
        return len(self.cells)

    @cached_property
    def _encoded(self) -> tuple[np.ndarray, pa.Array]:
        cells = self.cells
        if not _is_scalar(cells.type):
            cells = as_text(cells)
        encoded = cells.dictionary_encode(null_encoding="encode")
        codes, texts = encoded.indices.to_numpy(), as_text(encoded.dictionary).fill_null("")
        trimmed = texts if self._verbatim else pc.utf8_trim_whitespace(texts)
        if trimmed.equals(texts):
            return codes, texts
        merged = trimmed.dictionary_encode()
        return merged.indices.to_numpy().take(codes), merged.dictionary

    @property
    def codes(self) -> np.ndarray:
        """For each row, its place in `distinct`."""
        return self._encoded[0]

    @property
    def distinct(self) -> pa.Array:
        """The texts, in the order of their first appearance. A missing cell is empty."""
        return self._encoded[1]

    def by_row(self, by_distinct: pa.Array | np.ndarray) -> np.ndarray:
        """A fact about each distinct cell, for each row."""
        return np.asarray(by_distinct).take(self.codes)

    def texts(self) -> pa.Array:
        return self.distinct.take(self.codes)

    def text(self, row: int) -> str:
        return str(Column(self.cells[row : row + 1]).distinct[0].as_py())

    @cached_property
    def is_missing(self) -> np.ndarray:
        """By the container's own mark, such as a null or NaN."""
        return self.cells.is_null(nan_is_null=True).to_numpy(zero_copy_only=False)

    @cached_property
    def is_empty(self) -> np.ndarray:
        if self.is_numeric:
            return self.is_missing
        blanks = pc.equal(pc.utf8_trim_whitespace(self.distinct), "")
        return self.by_row(blanks) if pc.any(blanks).as_py() else np.zeros(len(self), bool)

    @property
    def is_numeric(self) -> bool:
        """Whether `floats` holds what the texts say. A float32's text is a rounder number."""
        return pa.types.is_integer(self.cells.type) or self.cells.type == pa.float64()

    def floats(self) -> np.ndarray:
        """Of a numeric column: a copy, with NaN where a cell is missing."""
        return np.array(self.cells.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))

    def require_exact_ids(self) -> None:
        """Only the type shows that a float32 has lost digits; its text does not."""
        if self.cells.type == pa.float32():
            largest = pc.max(pc.abs(self.cells)).as_py()
            if (largest or 0) >= 2**24:
                raise lost_digits(largest)

    def to_series(self) -> pd.Series:
        """Numbers, times and lists stay so, and text becomes numbers if it is nothing else."""
        kind = self.cells.type
        if pa.types.is_floating(kind) or pa.types.is_temporal(kind) or is_list(kind):
            return self.cells.to_pandas()
        distinct = self.distinct.to_numpy(zero_copy_only=False)
        filled = [text for text in distinct if not is_gap(text)]
        are_plain = all(is_number(text) and not _NOT_A_QUANTITY.match(text) for text in filled)
        if not are_plain or _may_be_grouped(filled):
            return pd.Series(self.by_row(np.where(distinct == "", np.nan, distinct)), dtype=object)
        values = np.array([np.nan if is_gap(text) else number(text) for text in distinct], float)
        are_integers = (values == np.floor(values)).all() and (np.abs(values) < 2**53).all()
        return pd.Series(self.by_row(values.astype(int) if are_integers else values))


def _may_be_grouped(texts: list[str]) -> bool:
    """As 1.200 is beside 950."""
    whole = [text for text in texts if "." not in text]
    are_grouped = (re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text) for text in texts if "." in text)
    return len(whole) < len(texts) and any(len(text) == 3 for text in whole) and all(are_grouped)


def is_list(kind: pa.DataType) -> bool:
    tests = pa.types.is_list, pa.types.is_large_list, pa.types.is_fixed_size_list
    return any(test(kind) for test in tests)


def _is_scalar(kind: pa.DataType) -> bool:
    """Whether Arrow can find its distinct values before any becomes text."""
    return pa.types.is_integer(kind) or kind in (pa.float32(), pa.float64(), pa.string())


def stacked(columns: Sequence[pa.Array]) -> pa.Array:
    """One after another; as text, if their types differ."""
    is_one_type = len({column.type for column in columns}) == 1
    return pa.concat_arrays(columns if is_one_type else [as_text(column) for column in columns])


def text_rows(columns: Sequence[pa.Array]) -> list[list[str]]:
    """Trimmed. Columns of one type are converted together, since a sheet may have thousands."""
    cells = np.empty((len(columns), len(columns[0]) if columns else 0), object)
    for kind in {column.type for column in columns}:
        places = [place for place, column in enumerate(columns) if column.type == kind]
        texts = as_text(stacked([columns[place] for place in places])).fill_null("")
        texts = pc.utf8_trim_whitespace(texts).to_numpy(zero_copy_only=False)
        cells[places] = texts.reshape(len(places), cells.shape[1])
    return cells.T.tolist()


def as_text(column: pa.Array) -> pa.Array:
    kind = column.type
    if isinstance(column, pa.ExtensionArray):
        return as_text(column.storage)
    if pa.types.is_dictionary(kind):
        return as_text(column.dictionary).take(column.indices)
    if pa.types.is_floating(kind):
        return _floats_as_text(column)
    if pa.types.is_timestamp(kind):  # text with a zone would need the zones' database
        in_utc = column.cast(pa.timestamp(kind.unit)).cast(pa.timestamp("us"), safe=False)
        return pc.replace_substring(in_utc.cast(pa.string()), ".000000", "")
    if kind != pa.binary(16):
        with suppress(pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return column.cast(pa.int8() if pa.types.is_boolean(kind) else kind).cast(pa.string())
    return text_array([_value_as_text(value) for value in column.to_pylist()])


def _floats_as_text(column: pa.Array) -> pa.Array:
    """Whole numbers in full. One too large to be exact stays in a float's form."""
    values = column.to_numpy(zero_copy_only=False)
    is_exact = np.abs(values) < 2.0 ** (np.finfo(values.dtype).nmant + 1)
    whole = is_exact & (np.floor(values) == values)
    integers = pa.array(np.where(whole, values, 0).astype(np.int64), mask=np.isnan(values))
    if (whole | np.isnan(values)).all():
        return integers.cast(pa.string())
    texts = pa.array(
        values.astype(np.promote_types(values.dtype, np.float32)), mask=np.isnan(values)
    )
    return pc.if_else(whole, integers.cast(pa.string()), texts.cast(pa.string()))


def _value_as_text(value: object) -> str | None:
    if isinstance(value, bytes):
        return str(uuid.UUID(bytes=value)) if len(value) == 16 else value.hex()
    return None if value is None else str(value)
