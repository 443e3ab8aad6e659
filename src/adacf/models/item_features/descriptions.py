"""The item features of a fit, encoded and matched with the training data's items."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.models.item_features.encoder import Encoder, rows_at
from adacf.ratings.ids import positions
from adacf.ratings.table import Ratings
from adacf.warn import warn


@dataclass(frozen=True)
class Descriptions:
    encoder: Encoder
    ids: pd.Index  # of the table's rows
    blocks: list[sp.csr_array]  # each column's vectors, for those rows
    places: np.ndarray  # by item of the training data: its row in the table, or -1
    are_informative: bool = True  # whether they say anything of what users choose

    @classmethod
    def of(cls, table: pd.DataFrame, items: pd.Index) -> Self:
        places = positions(table.index, items)
        if (places < 0).all():
            example = f", such as {str(table.index[0])!r}," if len(table) else ""
            raise ValueError(
                f"no id of the item features{example} is an item of the training data, such as "
                f"{str(items[0])!r}"
            )
        if missing := np.count_nonzero(places < 0):
            first = str(items[(places < 0).argmax()])
            warn(f"{missing:,} of {len(places):,} items have no row of features, such as {first!r}")
        encoder, blocks = Encoder.fitted(table)
        return cls(encoder, table.index, blocks, places)

    def with_fitted_weights(self, ratings: Ratings, seed: int | None) -> Self:
        """Each column counts as far as one user's items are alike in it."""
        blocks = [rows_at(block, self.places) for block in self.blocks]
        encoder = self.encoder.with_fitted_weights(blocks, ratings.to_matrix(), seed)
        if encoder is None:
            warn(
                "one user's items are no more alike in their features than any others, "
                "so new items will rank last"
            )
            return replace(self, are_informative=False)
        return replace(self, encoder=encoder)

    @cached_property
    def _vectors(self) -> sp.csr_array:
        return self.encoder.joined(self.blocks)

    def known_vectors(self) -> sp.csr_array:
        """A row for each item of the training data; an empty one if the table lacks it."""
        return rows_at(self._vectors, self.places)

    def new_items(self) -> tuple[pd.Index, sp.csr_array]:
        """The ids and the vectors of the table's other items."""
        rows = np.setdiff1d(np.arange(len(self.ids)), self.places)
        return self.ids[rows], self._vectors[rows]
