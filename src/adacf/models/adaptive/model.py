"""The paper's recommender: Algorithms 4 and 5."""

from collections import deque
from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.lowrank.algorithms import fast_pca
from adacf.lowrank.problem import prepare
from adacf.models.adaptive.predictor import AdaptivePredictor, is_user_based, neighbours_of
from adacf.models.fitted import Arrays
from adacf.models.rating import RatingModel, Search, Validate
from adacf.models.training import HeldOut, TrainingData
from adacf.native.threads import thread_count

PASSES = {"printed": 10, "released": 11}


class AdaptiveCF(RatingModel[AdaptivePredictor]):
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
        threads: int | None = None,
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

    @property
    def factors_(self) -> np.ndarray:
        """The paper's latent factors T."""
        return self.fitted.scorer.factors

    def has_neighbours(self, users: Any, items: Any) -> np.ndarray:
        """For pairs of raw ids, whether the predictor itself answers, and not the fallback."""
        fitted = self.fitted
        pairs = fitted.users.find(users), fitted.items.find(items)
        return ~np.isnan(fitted.scorer.from_neighbours(*pairs, thread_count(self.threads)))

    def _search(
        self,
        data: TrainingData,
        held_out: HeldOut,
        item_vectors: sp.csr_array | None,
        validate: Validate,
    ) -> Search[AdaptivePredictor]:
        """Algorithm 5. The comments give its lines."""
        least, best_block = np.inf, 0
        for block, predictor in enumerate(self._growing(data), 1):  # 2-5
            mae = validate(predictor, block)["mae"]  # 6-10
            if mae < least or block == 1:
                least, best_block, best = mae, block, predictor
            if block - best_block >= self.patience:  # 11
                break

        def refit(everything: TrainingData) -> AdaptivePredictor:
            return deque(islice(self._growing(everything), best_block), maxlen=1).pop()

        return Search(best, refit)  # 13

    def _growing(self, data: TrainingData) -> Iterator[AdaptivePredictor]:
        """The predictor after each block of Algorithm 3."""
        neighbours = neighbours_of(data, self.predictor)
        threads, rng = thread_count(self.threads), np.random.default_rng(self.seed)
        matrix = data.raw if self.predictor == "printed" else data.standard
        problem = prepare(matrix, np.dtype(np.float32), False, threads)
        rows_are_users = problem.transposed  # Algorithm 3's matrix has min(m, n) rows
        of_rows = rows_are_users == is_user_based(data, self.predictor)
        passes = self.passes or PASSES[self.predictor]
        for qb in fast_pca(problem.operator.T, self.block_size, passes, rng):
            factors = qb.latent_factors(of_rows=of_rows)[:, ::-1][:, : self.max_rank]
            yield AdaptivePredictor(data, neighbours, np.ascontiguousarray(factors))
            if qb.rank >= (self.max_rank or np.inf):
                return

    def _load_scorer(self, data: TrainingData, arrays: Arrays) -> AdaptivePredictor:
        neighbours, factors = neighbours_of(data, self.predictor), arrays["factors"]
        if factors.ndim != 2 or len(factors) != neighbours.ratings.shape[1]:
            raise ValueError("the factors do not match the ratings")
        return AdaptivePredictor(data, neighbours, factors.astype(np.float32))
