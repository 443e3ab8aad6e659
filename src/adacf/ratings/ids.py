"""Raw ids. Two ids are the same if their text is: 7, 7.0 and "7" are one id, and "007" another."""

import re
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

_PLAIN_INTEGER = r"0|-?[1-9][0-9]{0,17}"
_INT64 = re.compile(r"0|-?[1-9][0-9]{0,18}")
_FEW = 48  # ids, for which a loop is quicker than pandas' set-up


def text_of(raw: Any) -> str:
    if isinstance(raw, str):
        return str(raw)
    if hasattr(raw, "__array__") and np.ndim(raw) == 0:  # such as one element of a tensor
        raw = np.asarray(raw)[()]
    if isinstance(raw, float | np.floating) and float(raw).is_integer():
        if abs(float(raw)) >= 2.0 ** (np.finfo(type(raw)).nmant + 1):
            raise lost_digits(raw)
        return str(int(raw))
    return raw.decode(errors="backslashreplace") if isinstance(raw, bytes) else str(raw)


def lost_digits(example: Any) -> ValueError:
    return ValueError(
        f"the id {example} is a float that has lost its last digits, so different ids may have "
        "merged; export or read the ids as integers or text"
    )


def whole_numbers(texts: pa.Array) -> pa.Array:
    """A column of integers is often saved as 1.0, 2.0, ..., and R writes 100000 as 1e+05."""

    def matching(pattern: str) -> pa.Array:
        return pc.match_substring_regex(texts, f"^-?({pattern})$")

    point, exponent = matching(r"(0|[1-9]\d*)\.0+"), matching(r"\d(\.\d+)?[eE]\+\d{1,3}")
    numeric = pc.or_(pc.or_(point, exponent), matching(r"0|[1-9]\d*"))
    floats = pc.or_(point, exponent)
    if not (pc.any(floats).as_py() and pc.all(numeric).as_py()):
        return texts
    given = texts.filter(floats)
    values = given.cast(pa.float64()).to_numpy()
    # Spreadsheets and C's %g cut a long number to a few digits, as in 9.78044E+12.
    cut = pc.match_substring_regex(given, r"^-?\d\.(\d{1,5}E\+[1-9]\d|\d{4,5}e\+(09|1\d))$")
    if (lost := cut.to_numpy(zero_copy_only=False) | (np.abs(values) >= 2**53)).any():
        raise lost_digits(given[int(lost.argmax())].as_py())
    if (values % 1).any():
        return texts
    return pc.replace_with_mask(texts, floats, pa.array(values.astype(np.int64)).cast(pa.string()))


def canonical(ids: Any) -> pd.Index:
    """Integers if every id is one and loses nothing by it, and otherwise text."""
    ids = pd.Index(ids, tupleize_cols=False)
    if ids.dtype.kind == "i":
        return ids.astype(np.int64)
    raws = ids.to_numpy() if ids.dtype.kind == "f" else ids.tolist()  # float32 has fewer digits
    texts = pd.Index([text_of(raw) for raw in raws], dtype=object)
    if len(texts) and texts.str.fullmatch(_PLAIN_INTEGER).all():
        return texts.astype(np.int64)
    return texts


def as_column(ids: Any) -> Any:
    """One id or many, as something that pandas can factorize without changing their types."""
    if isinstance(ids, pd.Series | pd.Index):
        return ids
    if hasattr(ids, "__array__") and not isinstance(ids, np.generic):  # a tensor, or polars' column
        ids = np.asarray(ids.detach().cpu() if hasattr(ids, "detach") else ids)
    single = isinstance(ids, str | bytes) or not np.iterable(ids)
    if isinstance(ids, np.ndarray):
        if ids.ndim > 1:
            raise ValueError(f"ids must come in one dimension, not in the shape {ids.shape}")
        return np.atleast_1d(ids.astype(object) if ids.dtype.kind in "UST" else ids)
    return pd.Series([ids] if single else list(ids), dtype=object)


def encode(raw: Any, role: str) -> tuple[np.ndarray, pd.Index]:
    """Number the ids in order of first appearance."""
    codes, distinct = pd.factorize(as_column(raw))
    if (codes < 0).any():
        raise ValueError(f"the {role} id at position {int(codes.argmin())} is missing")
    merged, ids = pd.factorize(canonical(np.asarray(distinct)))
    return merged.astype(np.int32)[codes], ids


def encode_texts(texts: pa.Array) -> tuple[np.ndarray, pd.Index]:
    """`encode` for the cells of a table, in which 1.0 may stand for 1."""
    spellings = texts.dictionary_encode()
    merged = whole_numbers(spellings.dictionary).dictionary_encode()
    codes, distinct = merged.indices.take(spellings.indices).to_numpy(), merged.dictionary
    if pc.all(pc.match_substring_regex(distinct, f"^({_PLAIN_INTEGER})$")).as_py():
        return codes, pd.Index(distinct.cast(pa.int64()).to_numpy())
    return codes, pd.Index(distinct.to_numpy(zero_copy_only=False), dtype=object)


def positions(known: pd.Index, ids: pd.Index) -> np.ndarray:
    """Where each canonical id stands among the known ones, or -1."""
    if known.dtype.kind != ids.dtype.kind:
        known, ids = known.astype(str), ids.astype(str)
    return known.get_indexer(ids).astype(np.int32)


def look_up(known: pd.Index, raw: Any, role: str) -> np.ndarray:
    """Where each raw id stands among the known ones, or -1."""
    if (found := plain_look_up(known, raw)) is not None:
        return found
    codes, ids = encode(raw, role)
    return positions(known, ids)[codes]


def as_read(raw: Any) -> Any:
    """An id as the reader would have taken it from a cell: " 7.0" is 7."""
    return re.sub(r"^(0|-?[1-9][0-9]*)\.0+$", r"\1", raw.strip()) if isinstance(raw, str) else raw


def plain_look_up(known: pd.Index, raw: Any) -> np.ndarray | None:
    """`look_up` in microseconds, for integers and strings; None for ids that need converting."""
    if known.dtype.kind not in "iO":
        return None
    if isinstance(raw, str | int | np.integer):
        raw = [raw]
    elif isinstance(raw, pd.Series | pd.Index):
        raw = raw.to_numpy()
    if not (isinstance(raw, list | tuple) or (type(raw) is np.ndarray and raw.ndim == 1)):
        return None
    if len(raw) <= _FEW:
        are_plain = all(isinstance(one, str | int | np.integer) for one in raw)
        return (
            np.array([_position(known, str(one)) for one in raw], np.int32) if are_plain else None
        )
    are_integers = known.dtype.kind == "i"
    if pd.api.types.infer_dtype(raw, skipna=False) != ("integer" if are_integers else "string"):
        return None
    ids = np.asarray(raw, None if are_integers else object)
    if are_integers and ids.dtype.kind != "i":
        return None
    return known.get_indexer(pd.Index(ids, dtype=ids.dtype, copy=False)).astype(np.int32)


def _position(known: pd.Index, text: str) -> int:
    try:
        if known.dtype.kind != "i":
            return known.get_loc(text)
        return known.get_loc(int(text)) if _INT64.fullmatch(text) else -1
    except (KeyError, OverflowError):
        return -1


def appended(known: pd.Index, new: pd.Index) -> pd.Index:
    """Two sets of canonical ids as one."""
    if len(new) == 0:
        return known
    if known.dtype.kind == new.dtype.kind == "i":
        return known.append(new)
    return pd.Index(
        np.concatenate([ids.astype(str).to_numpy(object) for ids in (known, new)]), dtype=object
    )
