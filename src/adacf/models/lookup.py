"""From the raw ids that a caller passes to a model's indices."""

import warnings
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from adacf.ratings.ids import as_column, look_up


class UnknownIdWarning(UserWarning):
    """Some ids had no rating in training, so the model's fallback answered for them."""


@dataclass(frozen=True)
class Lookup:
    """The users or the items of a model. An unknown id has the index -1."""

    ids: pd.Index
    role: str

    def quietly(self, raw: Any) -> np.ndarray:
        return look_up(self.ids, raw, self.role)

    def warning(self, raw: Any, outcome: str = "get the fallback") -> np.ndarray:
        raw = as_column(raw)
        indices = self.quietly(raw)
        if unknown := int((indices < 0).sum()):
            example = pd.Series(raw).iloc[int(indices.argmin())]
            message = (
                f"{unknown:,} of {len(indices):,} {self.role} ids are unknown to the model "
                f"(such as {str(example)!r}) and {outcome}"
            )
            warnings.warn(message, UnknownIdWarning, stacklevel=3)
        return indices

    def required(self, raw: Any) -> int:
        index = int(self.quietly([raw])[0])
        if index < 0:
            raise ValueError(f"the {self.role} {str(raw)!r} is unknown to the model")
        return index
