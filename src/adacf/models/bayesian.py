"""Bayesian matrix factorization with priors from who rated what."""

from typing import NamedTuple

import numpy as np

from adacf.checks import whole_number
from adacf.models.factorization import Average, Factorization, Window, compress, with_unknown
from adacf.models.features import pattern_components, with_activity
from adacf.models.gibbs import Chain, Observed, observe
from adacf.models.rating import RatingModel, Record
from adacf.models.training import HeldOut
from adacf.native.slabs import Slabs, threaded_slabs
from adacf.native.threads import thread_count

BURN_IN = 8
WINDOW = 8  # sweeps within which vectors may be averaged, before they rotate too far
FEWEST_WINDOWS, MOST_WINDOWS, PATIENCE = 4, 14, 2
# The share of the validation RMSE that PATIENCE windows must gain, by the number of ratings. A
# small fit is cheap and its few held-out ratings are noisy, so only a clear loss stops it.
NEEDED_GAIN = (1e5, 1e6), (-1e-3, 1e-3)
RANK_TOLERANCE = 1e-4  # the share of the validation RMSE that a smaller rank may cost


class Chosen(NamedTuple):
    chain: Chain
    windows: int
    rank: int


class BayesianCF(RatingModel):
    """The most accurate predictor of ratings here, with nothing to tune.

    A prediction is mean + b_u + c_i + p_u . q_i, clipped to the rating range: the posterior mean
    of a Gibbs sampler, compressed to the least rank that the validation ratings allow. An unknown
    user or item is taken to be the average of the least rated tenth of the known ones.
    A seed gives the same model on any number of threads.
    Its lists are sorted by predicted rating; for top-N lists, RankingCF is far better.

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

    def __init__(
        self,
        seed: int | None = 0,
        threads: int | None = 1,
        rank: int | None = None,
        pca_priors: bool = True,
    ) -> None:
        super().__init__(seed, threads)
        self.rank = None if rank is None else whole_number("rank", rank)
        self.pca_priors = bool(pca_priors)

    def _search(self, held_out: HeldOut, record: Record) -> Chosen:
        average = Average(held_out.users, held_out.items)
        self._model: Average | Factorization = average
        errors: list[float] = []
        with threaded_slabs(thread_count(self.threads)) as slabs:
            observed = slabs.aside(lambda: observe(self.data.standard))
            slabs.aside(lambda: self.data.biases)  # for the comparison in `validation_`
            chain = self._start_chain()
            chain.run(observed(), BURN_IN, slabs)
            while not self._has_settled(errors):
                average.add(self._window(chain, observed(), slabs))
                self.rank_ = average.rank
                errors.append(record(chain.sweeps)["rmse"])
            full = compress(average.windows, self.data.counts, slabs)
            rank = self.rank or self._least_rank(full, held_out)
            self._use(full.truncated(rank), 1 / chain.noise_precision)
        return Chosen(chain, len(errors), rank)

    def _refit(self, chosen: Chosen) -> None:
        everything, count = observe(self.data.standard), max(FEWEST_WINDOWS, chosen.windows // 2)
        with threaded_slabs(thread_count(self.threads)) as slabs:
            windows = [self._window(chosen.chain, everything, slabs) for _ in range(count)]
            full = compress(windows, self.data.counts, slabs)
            self._use(full.truncated(chosen.rank), 1 / chosen.chain.noise_precision)

    def _start_chain(self) -> Chain:
        data, threads, rng = self.data, thread_count(self.threads), np.random.default_rng(self.seed)
        if self.pca_priors:
            users, items = pattern_components(data, threads, int(rng.integers(2**31)))
        else:
            users, items = np.empty((data.shape[0], 0)), np.empty((data.shape[1], 0))
        return Chain(
            (with_activity(users, data.user_counts), with_activity(items, data.item_counts)), rng
        )

    def _window(self, chain: Chain, ratings: Observed, slabs: Slabs) -> Window:
        users, items = map(with_unknown, chain.run(ratings, WINDOW, slabs), self.data.counts)
        return users, items

    def _has_settled(self, errors: list[float]) -> bool:
        if len(errors) < FEWEST_WINDOWS:
            return False
        gain = errors[-PATIENCE - 1] - errors[-1]
        needed = np.interp(self.data.raw.nnz, *NEEDED_GAIN)
        return len(errors) >= MOST_WINDOWS or gain < needed * errors[-1]

    def _least_rank(self, full: Factorization, held_out: HeldOut) -> int:
        """The rank from which on every larger one predicts the held-out ratings about as well."""
        users, items = held_out.users, held_out.items
        predictions = full.predict(users, items).astype(float)
        allowed = (1 + RANK_TOLERANCE) * held_out.errors(predictions, self.data.scale)[1]
        for rank in range(full.rank, 1, -1):
            predictions -= full.user_factors[users, rank - 1] * full.item_factors[items, rank - 1]
            if not held_out.errors(predictions, self.data.scale)[1] <= allowed:
                return rank
        return 1

    def _use(self, model: Factorization, noise_variance: float) -> None:
        self._model = self.factorization_ = model
        self.rank_, self.noise_variance_ = model.rank, float(noise_variance)
        # A new user's prior has the spread of the users whose vectors are well determined.
        vectors = np.column_stack([model.user_bias, model.user_factors]).astype(float)
        self._newcomer = vectors[-1]
        weights = np.sqrt(self.data.user_counts / self.data.user_counts.sum())[:, None]
        deviations = (vectors[:-1] - self._newcomer) * weights
        self._spread = deviations.T @ deviations
        self._spread[0, 0] += 0.01  # with few users, a newcomer's bias must still be free to move

    def _predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        return self._model.predict(users, items)

    def _score_users(self, users: np.ndarray) -> np.ndarray:
        model = self.factorization_
        scores = model.user_factors[users] @ model.item_factors[:-1].T
        scores += model.user_bias[users, None]
        scores += model.item_bias[:-1]
        return scores

    def _design(self, items: np.ndarray) -> np.ndarray:
        return np.column_stack([np.ones(len(items)), self.factorization_.item_factors[items]])

    def _fold_in(self, rated: np.ndarray, values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A new user's posterior mean, and how it moves with each rating."""
        X = self._design(rated)
        system = self._spread @ X.T @ X + self.noise_variance_ * np.eye(len(self._spread))
        gain = np.linalg.solve(system, self._spread @ X.T)
        surprise = values - self.factorization_.item_bias[rated] - X @ self._newcomer
        return self._newcomer + gain @ surprise, gain

    def _score_history(
        self, rated: np.ndarray, values: np.ndarray, items: np.ndarray
    ) -> np.ndarray:
        vector, _ = self._fold_in(rated, values)
        return self.factorization_.item_bias[items] + self._design(items) @ vector

    def _effects(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        """Leave-one-out in closed form, as for any ridge regression."""
        (vector, gain), X = self._fold_in(rated, values), self._design(rated)
        residuals = values - self.factorization_.item_bias[rated] - X @ vector
        leverage = np.einsum("ij,ji->i", X, gain)
        return self._design(np.array([item]))[0] @ gain * residuals / (1 - leverage)

    def _item_vectors(self) -> np.ndarray:
        return self.factorization_.item_factors[:-1]

    def _arrays(self) -> dict[str, np.ndarray]:
        return self.factorization_._asdict() | {"noise_variance": np.array(self.noise_variance_)}

    def _restore(self, arrays: dict[str, np.ndarray]) -> None:
        model = Factorization(*(arrays[name].astype(np.float32) for name in Factorization._fields))
        users, items = (side + 1 for side in self.data.shape)
        expected = [(users,), (items,), (users, model.rank), (items, model.rank)]
        if [array.shape for array in model] != expected:
            raise ValueError("the factors do not match the ratings")
        self._use(model, float(arrays["noise_variance"]))
