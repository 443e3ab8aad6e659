"""What one user has rated, as a model takes it."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from adacf.models.lookup import Lookup
from adacf.ratings.table import checked_values


class History(NamedTuple):
    """Item indices, each once, and their ratings."""

    items: np.ndarray
    values: np.ndarray


def as_history(given: Any, items: Lookup) -> History:
    """From a mapping or Series of item to rating, or a frame. Unknown items are left out."""
    pairs: Iterable[Any] = given
    if isinstance(given, pd.DataFrame):
        pairs = zip(given["item"], given["rating"], strict=True)
    ratings = dict(pairs)
    values = checked_values(list(ratings.values()))
    indices = items.warning(list(ratings), "are left out")
    kept = (indices >= 0) & ~pd.Series(indices).duplicated(keep="last").to_numpy()
    return History(indices[kept], values[kept])
