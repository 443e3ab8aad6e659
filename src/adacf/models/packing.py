"""Arrays in the smallest form that loses nothing, and the roundings that allow the small forms."""

import numpy as np

Arrays = dict[str, np.ndarray]
SMALLEST = 4096  # values; fewer are not worth packing
ROWS = 256  # that are rounded at a time, within the cache
_WHOLE_TYPES = np.uint8, np.int8, np.uint16, np.int16, np.int32
_HIGH_HALF = np.uint32(0xFFFF0000)


def to_16_bits(values: np.ndarray) -> np.ndarray:
    """float32 values, rounded to what bfloat16 can hold: within 0.4%."""
    return ((values.view(np.uint32) + np.uint32(0x8000)) & _HIGH_HALF).view(np.float32)


def to_8_bits(table: np.ndarray, out: np.ndarray | None = None) -> np.ndarray:
    """A float32 table, with each row rounded to 127 steps on either side of 0."""
    rounded = np.empty_like(table) if out is None else out
    for at in range(0, len(table), ROWS):
        np.multiply(*_codes(table[at : at + ROWS]), out=rounded[at : at + ROWS])
    return rounded


def _codes(table: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    largest = np.maximum(table.max(axis=1, initial=0), -table.min(axis=1, initial=0))
    # A scale of few bits has exact multiples, so a rounded row gives the same scale again.
    scales = to_16_bits(np.maximum(largest / 127, np.float32(1e-30)))[:, None]
    codes = table / scales
    return np.rint(codes, out=codes), scales


def packed(arrays: Arrays) -> tuple[Arrays, dict[str, str]]:
    """Also gives, for each array that changed, its form or else the type that it had."""
    members, forms = dict(arrays), {}
    for name, array in arrays.items():
        if array.size < SMALLEST or array.dtype.kind not in "if":
            continue
        if (narrow := _narrowed(array)) is not None:
            members[name], forms[name] = narrow, array.dtype.name
        elif array.dtype != np.float32:
            continue
        elif array.ndim == 2 and np.array_equal(to_8_bits(array), array):
            codes, members[f"{name}_scales"] = _codes(array)
            members[name], forms[name] = codes.astype(np.int8), "scaled"
        elif not (array.view(np.uint32) & ~_HIGH_HALF).any():
            members[name], forms[name] = (array.view(np.uint32) >> 16).astype(np.uint16), "bfloat16"
    return members, forms


def _narrowed(array: np.ndarray) -> np.ndarray | None:
    """As a narrower integer type, if one holds all its values."""
    lowest, highest = array.min(), array.max()
    for kind in _WHOLE_TYPES:
        limits = np.iinfo(kind)
        if limits.bits < 8 * array.itemsize and limits.min <= lowest and highest <= limits.max:
            narrow = array.astype(kind)
            return narrow if np.array_equal(narrow, array) else None
    return None


def unpacked(members: Arrays, forms: dict[str, str]) -> Arrays:
    arrays = dict(members)
    for name, form in forms.items():
        if form == "scaled":
            arrays[name] = members[name] * arrays.pop(f"{name}_scales")
        elif form == "bfloat16":
            arrays[name] = np.left_shift(members[name], 16, dtype=np.uint32).view(np.float32)
        else:
            arrays[name] = members[name].astype(form)
    return arrays
