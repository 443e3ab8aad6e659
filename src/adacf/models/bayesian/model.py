"""Bayesian matrix factorization with priors from who rated what."""

from numbers import Real
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.checks import whole_number
from adacf.models.bayesian.predictor import BayesianPredictor
from adacf.models.bayesian.trainer import BayesianConfig, search
from adacf.models.fitted import Arrays
from adacf.models.rating import RatingModel, Search, Validate, find_pairs
from adacf.models.training import HeldOut, TrainingData
from adacf.native.threads import thread_count


class BayesianCF(RatingModel[BayesianPredictor]):
    """The most accurate predictor of ratings here, with nothing to tune.

    A prediction is mean + b_u + c_i + p_u . q_i: the posterior mean of a Gibbs sampler, compressed
    to the least rank that the validation ratings allow. An item-kNN on the user's residuals
    corrects it, and the sum is softly clipped to the rating range.
    An unknown user or item is taken to be the average of the least rated tenth of the known ones.
    A seed gives the same model on any number of threads.
    It recommends by predicted rating; for top-N recommendations, RankingCF is far better.

    Parameters
    ----------
    rank : int, optional
        Keep at most this many factors, in place of the model's own choice. For ablations.
    pca_priors : bool
        Whether the priors use the PCA of who rated what. For ablations.

    Examples
    --------
    >>> import pandas as pd
    >>> frame = pd.DataFrame({"user": [1, 1, 2, 2], "item": list("xyxz"), "rating": [5, 1, 4, 4]})
    >>> BayesianCF().fit(frame).recommend(1)["item"].tolist()
    ['z']
    """

    kind = "bayesian"
    takes_item_features = True

    def __init__(
        self,
        seed: int | None = 0,
        threads: int | None = None,
        rank: int | None = None,
        pca_priors: bool = True,
    ) -> None:
        super().__init__(seed, threads)
        self.rank = None if rank is None else whole_number("rank", rank)
        self.pca_priors = bool(pca_priors)

    def predict_interval(
        self, users: Any, items: Any = None, level: float = 0.9
    ) -> tuple[np.ndarray, np.ndarray]:
        """The low and high ends of a range that holds the rating itself, with this probability.

        Parameters
        ----------
        users, items : as for `predict`
        level : float between 0 and 1
            The share of ratings like the validation ones that lie in their range, ends included.
        """
        if not (isinstance(level, Real) and 0 < level < 1):
            raise ValueError(f"level must be a number between 0 and 1, such as 0.9, not {level!r}")
        fitted = self.fitted
        return fitted.scorer.interval(*find_pairs(fitted, users, items), float(level))

    @property
    def noise_variance_(self) -> float:
        """Of the standardized ratings."""
        return self.fitted.scorer.noise_variance

    def _search(
        self,
        data: TrainingData,
        held_out: HeldOut,
        item_vectors: sp.csr_array | None,
        validate: Validate,
    ) -> Search[BayesianPredictor]:
        config = BayesianConfig(self.seed, thread_count(self.threads), self.rank, self.pca_priors)
        return search(config, data, held_out, item_vectors, validate)

    def _load_scorer(self, data: TrainingData, arrays: Arrays) -> BayesianPredictor:
        return BayesianPredictor.load(data, arrays)
