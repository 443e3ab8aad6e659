"""Raw ids. Two ids are the same if their text is: 7, 7.0 and "7" are one id, and "007" another."""

from typing import Any

import numpy as np
import pandas as pd

_PLAIN_INTEGER = r"0|-?[1-9][0-9]{0,17}"


def text_of(raw: Any) -> str:
    if isinstance(raw, float | np.floating) and float(raw).is_integer():
        return str(int(raw))
    return raw.decode(errors="backslashreplace") if isinstance(raw, bytes) else str(raw)


def canonical(ids: Any) -> pd.Index:
    """Integers if every id is one and loses nothing by it, and otherwise text."""
    ids = pd.Index(ids, tupleize_cols=False)
    if ids.dtype.kind == "i":
        return ids.astype(np.int64)
    texts = pd.Index([text_of(raw) for raw in ids.tolist()], dtype=object)
    if len(texts) and texts.str.fullmatch(_PLAIN_INTEGER).all():
        return texts.astype(np.int64)
    return texts


def as_column(ids: Any) -> Any:
    """One id or many, as something that pandas can factorize without changing their types."""
    if isinstance(ids, pd.Series | pd.Index):
        return ids
    single = isinstance(ids, str | bytes) or not np.iterable(ids)
    if isinstance(ids, np.ndarray):
        if ids.ndim > 1:
            raise ValueError(f"ids must come in one dimension, not in the shape {ids.shape}")
        return np.atleast_1d(ids.astype(object) if ids.dtype.kind in "US" else ids)
    return pd.Series([ids] if single else list(ids), dtype=object)


def encode(raw: Any, role: str) -> tuple[np.ndarray, pd.Index]:
    """Number the ids in order of first appearance."""
    codes, distinct = pd.factorize(as_column(raw))
    if (codes < 0).any():
        raise ValueError(f"the {role} id at position {int(codes.argmin())} is missing")
    merged, ids = pd.factorize(canonical(np.asarray(distinct)))
    return merged.astype(np.int32)[codes], ids


def positions(known: pd.Index, ids: pd.Index) -> np.ndarray:
    """Where each canonical id stands among the known ones, or -1."""
    if known.dtype.kind != ids.dtype.kind:
        known, ids = known.astype(str), ids.astype(str)
    return known.get_indexer(ids).astype(np.int32)


def look_up(known: pd.Index, raw: Any, role: str) -> np.ndarray:
    """Where each raw id stands among the known ones, or -1."""
    codes, ids = encode(raw, role)
    return positions(known, ids)[codes]
