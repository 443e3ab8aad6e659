"""A whole table of descriptions as one sparse matrix, with a unit vector for each item.

An item's vector joins its columns' unit vectors. Their weights are those of a linear discriminant
that tells two items of one user from two of different users. If no column can, the features are
useless for known items.
"""

import json
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.io.names import quoted_list
from adacf.models.item_features.columns import Encoding, Useless
from adacf.models.item_features.groups import (
    Groups,
    groups_in,
    numbered_columns,
    with_groups_joined,
)
from adacf.warn import warn

SAMPLED_PAIRS, FEWEST_PAIRS = 20_000, 500
# How far a column's cosine for one user's items must lie above that for others, to be of use: in
# standard deviations of a pair, and in standard errors.
LEAST_EFFECT, LEAST_SIGNIFICANCE = 0.05, 5


@dataclass(frozen=True)
class Encoder:
    encodings: dict[str, Encoding]  # by column
    weights: np.ndarray  # of the columns, in the cosine of two items
    groups: Groups  # the columns of tags; a vector's go by its name

    @classmethod
    def fitted(cls, table: pd.DataFrame) -> tuple[Self, list[sp.csr_array]]:
        """Also gives each column's vectors."""
        encodings, blocks, faults, groups = {}, [], [], groups_in(table)
        for name, column in with_groups_joined(table, groups).items():
            try:
                encodings[str(name)], block = Encoding.fitted(str(name), column)
                blocks.append(block)
            except Useless as fault:
                faults.append(f"{name!r} {fault}")
        if not blocks:
            raise ValueError(
                f"the item features describe nothing: {'; '.join(faults) or 'there is only the id'}"
            )
        for text in faults:
            warn(f"the item feature {text}; it is left out")
        tags = {name: columns for name, columns in groups.items() if not name.endswith("*")}
        return cls(encodings, np.ones(len(blocks)), tags), blocks

    @property
    def types(self) -> dict[str, str]:
        return {name: encoding.type for name, encoding in self.encodings.items()}

    def joined(self, blocks: list[sp.csr_array]) -> sp.csr_array:
        from sklearn.preprocessing import normalize

        parts = [block * weight**0.5 for block, weight in zip(blocks, self.weights, strict=True)]
        rows = sp.hstack(parts, format="csr", dtype=np.float32)
        rows.eliminate_zeros()
        return sp.csr_array(normalize(rows) if rows.nnz else rows)

    def _features_of(self, table: pd.DataFrame) -> pd.DataFrame:
        groups = (numbered_columns(table) | self.groups).items()
        return with_groups_joined(table, {k: v for k, v in groups if k in self.encodings})

    def can_describe(self, table: pd.DataFrame) -> bool:
        return any(name in self.encodings for name in self._features_of(table))

    def rows(self, table: pd.DataFrame) -> sp.csr_array:
        table = self._features_of(table)
        if len(absent := [name for name in self.encodings if name not in table]) == len(
            self.encodings
        ):
            raise ValueError(
                f"the table has none of the model's item features, {quoted_list(absent)}"
            )
        if absent:
            warn(f"the table lacks the item features {quoted_list(absent)}")
        table = table.assign(**dict.fromkeys(absent))
        return self.joined(
            [encoding.rows(table[name]) for name, encoding in self.encodings.items()]
        )

    def with_fitted_weights(
        self, blocks: list[sp.csr_array], interactions: sp.csr_array, seed: int | None
    ) -> Self | None:
        """With the weights that best tell two items of one user from two of different users, as a
        linear discriminant. None if it is clear that no column can."""
        from scipy.optimize import nnls

        rng, lengths = np.random.default_rng(seed), np.diff(interactions.indptr)
        users = rng.permutation(
            np.resize(np.flatnonzero(lengths > 1), SAMPLED_PAIRS * (lengths > 1).any())
        )
        pairs = interactions.indices[
            interactions.indptr[users] + rng.integers(lengths[users], size=(2, len(users)))
        ]
        first, second = np.unique(pairs[:, pairs[0] != pairs[1]], axis=1)
        if len(first) < FEWEST_PAIRS:
            return self
        others = rng.permutation(second)
        is_other = first != others
        near, far = (
            np.column_stack([block[a].multiply(block[b]).sum(axis=1) for block in blocks]).astype(
                float
            )
            for a, b in ((first, second), (first[is_other], others[is_other]))
        )
        gaps = near.mean(axis=0) - far.mean(axis=0)
        covariance = np.atleast_2d(np.cov(near.T) + np.cov(far.T)) / 2 + 1e-6 * np.eye(len(blocks))
        effects = gaps / np.sqrt(covariance.diagonal())
        if not (effects > max(LEAST_EFFECT, LEAST_SIGNIFICANCE * (2 / len(first)) ** 0.5)).any():
            return None
        root = np.linalg.cholesky(covariance)
        weights = nnls(root.T, np.linalg.solve(root, gaps))[0]
        return replace(self, weights=weights / weights.max() + 0.01)  # any column can break a tie

    def arrays(self) -> dict[str, np.ndarray]:
        columns = [
            [name, each.type, each.terms, each.form, self.groups.get(name, [])]
            for name, each in self.encodings.items()
        ]
        arrays = {
            f"feature_values_{n}": each.values for n, each in enumerate(self.encodings.values())
        }
        text = np.frombuffer(json.dumps(columns).encode(), np.uint8)
        return arrays | {"feature_columns": text, "feature_weights": self.weights}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> Self | None:
        if "feature_columns" not in arrays:
            return None
        columns = json.loads(arrays["feature_columns"].tobytes())
        encodings = {
            name: Encoding(kind, terms, arrays[f"feature_values_{n}"], form)
            for n, (name, kind, terms, form, _) in enumerate(columns)
        }
        groups = {name: members for name, *_, members in columns if members}
        return cls(encodings, arrays["feature_weights"], groups)


def rows_at(matrix: sp.csr_array, places: np.ndarray) -> sp.csr_array:
    """The place -1 gives an empty row."""
    padded = sp.csr_array(
        (matrix.data, matrix.indices, np.append(matrix.indptr, matrix.indptr[-1])),
        (matrix.shape[0] + 1, matrix.shape[1]),
    )
    return padded[places]
