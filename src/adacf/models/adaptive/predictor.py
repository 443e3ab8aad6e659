"""A fitted AdaptiveCF: the paper's Algorithm 4, or its authors' code, with a fallback."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import scipy.sparse as sp

from adacf.models.adaptive.neighbours import Neighbours
from adacf.models.fitted import Arrays
from adacf.models.rating import Predictor
from adacf.models.top_n import unit_rows
from adacf.models.training import TrainingData


def is_user_based(data: TrainingData, predictor: str) -> bool:
    """The authors' code takes its cosines on the shorter side."""
    return predictor == "released" and data.shape[0] <= data.shape[1]


def neighbours_of(data: TrainingData, predictor: str) -> Neighbours:
    ratings = data.standard.T.tocsr() if is_user_based(data, predictor) else data.standard
    return Neighbours(ratings, predictor)


@dataclass(frozen=True)
class AdaptivePredictor(Predictor):
    neighbours: Neighbours
    factors: np.ndarray  # the paper's T: a row for each item or, if it is user-based, each user

    @property
    def rank(self) -> int:
        return self.factors.shape[1]

    @cached_property
    def _unit(self) -> np.ndarray:
        return unit_rows(self.factors)

    @property
    def _is_user_based(self) -> bool:
        return is_user_based(self.data, self.neighbours.predictor)

    def from_neighbours(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
        """NaN where the fallback must answer."""
        rows, cols = (items, users) if self._is_user_based else (users, items)
        return self.neighbours.predict(self._unit, rows, cols, threads)

    def _with_fallback(self, scores: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Clipped before ranking too: a score far out of range means a denominator near 0."""
        bounds = self.scale.standard(np.array([self.scale.lowest, self.scale.highest]))
        return np.clip(np.where(np.isnan(scores), fallback, scores), *bounds)

    def score_pairs(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
        fallback = self.data.biases.predict(users, items)
        return self._with_fallback(self.from_neighbours(users, items, threads), fallback)

    def score_users(self, users: np.ndarray, threads: int) -> np.ndarray:
        items = np.arange(self.data.shape[1])
        if self.neighbours.predictor == "released":
            rows = [self.score_pairs(np.full(len(items), user), items, threads) for user in users]
            return np.array(rows)
        fallback = self.data.biases.predict(users[:, None], items)
        return self._with_fallback(self.neighbours.printed_rows(self._unit, users), fallback)

    def score_history(self, rated: np.ndarray, values: np.ndarray, items: np.ndarray) -> np.ndarray:
        row = sp.csr_array((values, rated, [0, len(rated)]), shape=(1, self.data.shape[1]))
        if self._is_user_based:
            # The new user joins as one more column: A = U S V.T gives T = A A.T T / S^2.
            by_item = self.neighbours.ratings
            vector = (row @ by_item) @ self.factors / np.square(self.factors).sum(axis=0) ** 2
            unit = np.vstack([self._unit, unit_rows(vector).astype(np.float32)])
            ratings = by_item[items]
            ratings.resize(len(items), len(unit))
            rows = np.where(items < 0, -1, np.arange(len(items)))
            cols = np.full(len(items), len(unit) - 1)
        else:
            ratings, unit, rows, cols = row, self._unit, np.zeros(len(items), int), items
        scores = Neighbours(ratings, self.neighbours.predictor).predict(unit, rows, cols)
        biases = self.data.biases
        fallback = biases.mean + biases.of_history(rated, values) + biases.item[items]
        return self._with_fallback(scores, fallback)

    def item_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        if not self._is_user_based:
            return self.factors[items]
        return self.neighbours.ratings[items] @ self.factors / np.square(self.factors).sum(axis=0)

    def arrays(self) -> Arrays:
        return {"factors": self.factors}
