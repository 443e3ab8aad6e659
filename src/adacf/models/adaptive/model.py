"""The paper's recommender: Algorithms 4 and 5."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.lowrank.algorithms import fast_pca
from adacf.lowrank.problem import prepare
from adacf.models.adaptive.neighbours import Neighbours
from adacf.models.rating import RatingModel, Record
from adacf.models.top_n import unit_rows
from adacf.models.training import HeldOut
from adacf.native.threads import thread_count

PASSES = {"printed": 10, "released": 11}


class AdaptiveCF(RatingModel):
    """Collaborative filtering on a PCA that grows until the validation MAE stops falling.

    The paper's Algorithm 4 is sum_l cos(j, l) r_il / sum_l cos(j, l) over the items l that user i
    rated, with cosines among the rows of V sqrt(S), clipped to the rating range. Where the mean
    cosine is within 1e-5 of 0, or the user or item is unknown, it falls back on the global mean
    plus whichever of the user's and the item's bias is known.
    It recommends by predicted rating; for top-N recommendations, RankingCF is far better.

    Parameters
    ----------
    predictor : "printed" or "released"
        The paper's Algorithm 4, or the authors' code. That factors the centred ratings, takes
        cosines among the users if they are fewer, and averages only the nearer half of their range.
    block_size, passes : int
        Of Algorithm 3. The passes default to 10, or to 11 as in the authors' code.
    patience : int
        Stop after this many blocks without a new least MAE, and keep the best rank.
    max_rank : int, optional

    Examples
    --------
    >>> ratings = sp.random_array((60, 40), density=0.3, rng=0)
    >>> model = AdaptiveCF(block_size=5).fit(ratings)
    >>> model.predict([0, 1], [3, 3]).shape, model.rank_ % 5
    ((2,), 0)
    """

    kind = "adaptive"

    def __init__(
        self,
        seed: int | None = 0,
        threads: int | None = 1,
        predictor: str = "printed",
        block_size: int = 20,
        passes: int | None = None,
        patience: int = 5,
        max_rank: int | None = None,
    ) -> None:
        super().__init__(seed, threads)
        if predictor not in PASSES:
            raise ValueError(f"predictor must be 'printed' or 'released', not {predictor!r}")
        self.predictor = predictor
        self.block_size = whole_number("block_size", block_size)
        self.passes = None if passes is None else whole_number("passes", passes, 3)
        self.patience = whole_number("patience", patience)
        self.max_rank = None if max_rank is None else whole_number("max_rank", max_rank)

    def _search(self, held_out: HeldOut, record: Record) -> int:
        """Algorithm 5. Returns the number of blocks to keep."""
        least, best_block = np.inf, 0
        for block, factors in enumerate(self._growing_factors(), 1):  # 2-5
            self._use(factors)
            mae = record(block)["mae"]  # 6-10
            if mae < least or block == 1:
                least, best_block, best = mae, block, factors
            if block - best_block >= self.patience:  # 11
                break
        self._use(best)  # 13
        return best_block

    def _refit(self, chosen: int) -> None:
        for factors in islice(self._growing_factors(), chosen):
            self._use(factors)

    @property
    def _among_users(self) -> bool:
        return self.predictor == "released" and self.data.shape[0] <= self.data.shape[1]

    def _growing_factors(self) -> Iterator[np.ndarray]:
        """The latent factors T after each block of Algorithm 3, a row for each neighbour."""
        self._index_ratings()
        threads, rng = thread_count(self.threads), np.random.default_rng(self.seed)
        matrix = self.data.raw if self.predictor == "printed" else self.data.standard
        problem = prepare(matrix, np.dtype(np.float32), False, threads)
        rows_are_users = problem.transposed  # Algorithm 3's matrix has min(m, n) rows
        passes = self.passes or PASSES[self.predictor]
        for qb in fast_pca(problem.operator.T, self.block_size, passes, rng):
            factors = qb.latent_factors(of_rows=rows_are_users == self._among_users)
            yield np.ascontiguousarray(factors[:, ::-1][:, : self.max_rank])
            if qb.rank >= (self.max_rank or np.inf):
                return

    def _index_ratings(self) -> None:
        ratings = self.data.standard.T.tocsr() if self._among_users else self.data.standard
        self._neighbours = Neighbours(ratings, self.predictor, thread_count(self.threads))

    def _use(self, factors: np.ndarray) -> None:
        self.factors_, self.rank_, self._unit = factors, factors.shape[1], unit_rows(factors)

    def has_neighbours(self, users: Any, items: Any) -> np.ndarray:
        """For pairs of raw ids, whether the predictor itself answers, and not the fallback."""
        indices = self._users.quietly(users), self._items.quietly(items)
        return ~np.isnan(self._from_neighbours(*indices))

    def _from_neighbours(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        rows, cols = (items, users) if self._among_users else (users, items)
        return self._neighbours.predict(self._unit, rows, cols)

    def _finished(self, scores: np.ndarray, fallback: np.ndarray) -> np.ndarray:
        """Clipped before ranking too: a score far out of range means a denominator near 0."""
        scale = self.data.scale
        bounds = scale.standard(np.array([scale.lowest, scale.highest]))
        return np.clip(np.where(np.isnan(scores), fallback, scores), *bounds)

    def _predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        fallback = self.data.biases.predict(users, items)
        return self._finished(self._from_neighbours(users, items), fallback)

    def _score_users(self, users: np.ndarray) -> np.ndarray:
        items = np.arange(self.data.shape[1])
        if self.predictor == "released":
            return np.array([self._predict(np.full(len(items), user), items) for user in users])
        fallback = self.data.biases.predict(users[:, None], items)
        return self._finished(self._neighbours.printed_rows(self._unit, users), fallback)

    def _score_history(
        self, rated: np.ndarray, values: np.ndarray, items: np.ndarray
    ) -> np.ndarray:
        row = sp.csr_array((values, rated, [0, len(rated)]), shape=(1, self.data.shape[1]))
        if self._among_users:
            # The new user joins as one more column: A = U S V.T gives T = A A.T T / S^2.
            by_item = self._neighbours.ratings
            vector = (row @ by_item) @ self.factors_ / np.square(self.factors_).sum(axis=0) ** 2
            unit = np.vstack([self._unit, unit_rows(vector).astype(np.float32)])
            ratings = by_item[items]
            ratings.resize(len(items), len(unit))
            rows = np.where(items < 0, -1, np.arange(len(items)))
            cols = np.full(len(items), len(unit) - 1)
        else:
            ratings, unit, rows, cols = row, self._unit, np.zeros(len(items), int), items
        scores = Neighbours(ratings, self.predictor, 1).predict(unit, rows, cols)
        biases = self.data.biases
        fallback = biases.mean + biases.of_history(rated, values) + biases.item[items]
        return self._finished(scores, fallback)

    def _item_vectors(self) -> np.ndarray:
        if not self._among_users:
            return self.factors_
        return self._neighbours.ratings @ self.factors_ / np.square(self.factors_).sum(axis=0)

    def _arrays(self) -> dict[str, np.ndarray]:
        return {"factors": self.factors_}

    def _restore(self, arrays: dict[str, np.ndarray]) -> None:
        self._index_ratings()
        if len(arrays["factors"]) != self._neighbours.ratings.shape[1]:
            raise ValueError("the factors do not match the ratings")
        self._use(arrays["factors"].astype(np.float32))
