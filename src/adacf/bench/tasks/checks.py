"""Checking what a method returns, with errors that name the cause."""

from numbers import Integral
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.errors import MethodError
from adacf.bench.records import Fields


def fields_of(model: Any, kind: Any) -> Fields:
    """What a record takes from a `Ranker` or a `Fitted`."""
    if not isinstance(model, kind):
        raise MethodError(f"run must return a {kind.__name__}, not {type(model).__name__}")
    if not (model.rank is None or isinstance(model.rank, Integral)):
        raise MethodError(f"the rank must be a whole number or None, not {model.rank!r}")
    if not isinstance(model.details, dict):
        raise MethodError(f"details must be a dict, not {type(model.details).__name__}")
    fields = {"rank": model.rank, "details": model.details}
    remarks = {name: getattr(model, name, None) for name in ("warning", "flag")}
    return fields | {name: str(remark) for name, remark in remarks.items() if remark}


def as_numbers(given: Any, shape: tuple[int, ...], what: str) -> np.ndarray:
    """From an array, a tensor or a sparse matrix."""
    given = given.detach().cpu() if hasattr(given, "detach") else given
    try:
        array = given.toarray() if sp.issparse(given) else np.asarray(given)
    except ValueError:
        raise MethodError(f"{what} have rows of different lengths") from None
    if array.shape != shape:
        raise MethodError(f"{what} have the shape {array.shape}, where {shape} is needed")
    if array.dtype.kind not in "biuf":
        raise MethodError(f"{what} must be real numbers, not of the type {array.dtype}")
    return array


def finite(array: np.ndarray, what: str) -> np.ndarray:
    if count := array.size - np.count_nonzero(np.isfinite(array)):
        raise MethodError(f"{count:,} of {array.size:,} {what} are NaN or infinite")
    return array
