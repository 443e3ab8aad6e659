"""Bayesian matrix factorization with priors from who rated what."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded, squared_up
from adacf.checks import whole_number
from adacf.models.bayesian.content import ContentPrior
from adacf.models.bayesian.factorization import Average, Factorization, Window, compress
from adacf.models.bayesian.features import Features, pattern_features
from adacf.models.bayesian.fold_in import FoldIn, Prior
from adacf.models.bayesian.gibbs import Chain, observe
from adacf.models.bayesian.intervals import LEVELS, PRIOR, STORED_NAMES, Uncertainty
from adacf.models.bayesian.residual_knn import (
    SHRINKAGE,
    ResidualKnn,
    fitted_gain,
    item_cosines,
    knn_weights,
)
from adacf.models.rating import RatingModel, Record
from adacf.models.training import HeldOut, Scale
from adacf.native.slabs import threaded_slabs
from adacf.native.threads import thread_count

BURN_IN = 8
WINDOW = 8  # sweeps within which vectors may be averaged, before they rotate too far
FEWEST_WINDOWS, PATIENCE = 4, 2
MOST_WINDOWS = (2.5e5, 7e5), (14, 6)  # by the number of ratings: 6 cost about one fit of LIBMF
# The share of the validation RMSE that PATIENCE windows must gain, by the number of ratings. A
# small fit is cheap and its few held-out ratings are noisy, so only a clear loss stops it.
NEEDED_GAIN = (1e5, 1e6), (-1e-3, 1e-3)
RANK_TOLERANCE = 1e-4  # the share of the validation RMSE that a smaller rank may cost
SOFTNESS = 0.15  # in standard deviations of the ratings


class Chosen(NamedTuple):
    chain: Chain
    features: Features
    cosines: sp.csr_array
    windows: int
    rank: int


class BayesianCF(RatingModel):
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
    _uncertainty: Uncertainty
    _content: ContentPrior | None = None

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
        self = self._pinned()
        pairs, scale = self._pairs(users, items), self._scale
        middles = self.predict_indices(*pairs)
        terms = self._uncertainty.terms(self.data, pairs[0], pairs[1], scale.standard(middles))
        unit = scale.spread * self.noise_variance_**0.5
        half_widths = unit * self._uncertainty.half_widths(terms, float(level))
        return np.maximum(middles - half_widths, scale.lowest), np.minimum(
            middles + half_widths, scale.highest
        )

    def _search(self, held_out: HeldOut, record: Record) -> Chosen:
        data, rng = self.data, np.random.default_rng(self.seed)
        average, seed = Average(held_out.users, held_out.items), int(rng.integers(2**31))
        self._model: Average | Factorization = average
        self._gain, self._softness = 0.0, SOFTNESS
        errors: list[float] = []
        with threaded_slabs(thread_count(self.threads)) as slabs:
            observed = slabs.aside(lambda: observe(data.standard))
            slabs.aside(lambda: data.biases)  # for the comparison in `validation_`
            features, of_all = pattern_features(data, self.pca_priors, slabs.threads, seed)
            self._content, described = None, None
            if self._described is not None:
                self._content = ContentPrior.of(self._described, data, slabs.threads)
                if len(self._content.centre):
                    described = self._content.components(self._described)
            cosines, chain = item_cosines(data, seed, slabs.threads), Chain(of_all, rng, described)
            chain.run(observed(), BURN_IN, slabs)
            while not self._has_settled(errors):
                average.add(chain.run(observed(), WINDOW, slabs))
                self.rank_ = average.rank
                errors.append(record(chain.sweeps)["rmse"])
            del observed
            full, user_map = compress(average.windows, data.counts, slabs)
            rank = self.rank or self._least_rank(full, held_out)
            chosen = Chosen(chain, features, cosines, len(errors), rank)
            noises = self._use(chosen, average.windows, full, user_map)
        self._calibrate(held_out, Uncertainty.uncalibrated(*noises))
        return chosen

    def _refit(self, chosen: Chosen) -> None:
        everything, count = observe(self.data.standard), max(FEWEST_WINDOWS, chosen.windows // 2)
        with threaded_slabs(thread_count(self.threads)) as slabs:
            windows = [chosen.chain.run(everything, WINDOW, slabs) for _ in range(count)]
            del everything
            noises = self._use(chosen, windows, *compress(windows, self.data.counts, slabs))
        self._uncertainty = Uncertainty(*noises, *self._uncertainty[2:])

    def _has_settled(self, errors: list[float]) -> bool:
        if len(errors) < FEWEST_WINDOWS:
            return False
        gain, count = errors[-PATIENCE - 1] - errors[-1], self.data.raw.nnz
        needed = np.interp(count, *NEEDED_GAIN)
        return len(errors) >= np.interp(count, *MOST_WINDOWS) or gain < needed * errors[-1]

    def _least_rank(self, full: Factorization, held_out: HeldOut) -> int:
        """The rank from which on every larger one predicts the held-out ratings about as well."""
        users, items = held_out.users, held_out.items
        if not np.any(
            (users >= 0) & (items >= 0)
        ):  # as in a split by items: nothing tests a factor
            return full.rank
        predictions = full.predict(users, items).astype(float)
        allowed = (1 + RANK_TOLERANCE) * held_out.errors(predictions, self._scale)[1]
        for rank in range(full.rank, 1, -1):
            predictions -= full.user_factors[users, rank - 1] * full.item_factors[items, rank - 1]
            if not held_out.errors(predictions, self._scale)[1] <= allowed:
                return rank
        return 1

    def _use(
        self, chosen: Chosen, windows: Sequence[Window], full: Factorization, user_map: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Become the model of these windows. Returns the users' and the items' noise."""
        model = full.truncated(chosen.rank)
        neighbours = knn_weights(chosen.cosines, model, thread_count(self.threads))
        prior = Prior.of(chosen.features, windows, user_map[:, : chosen.rank])
        self._set(model, neighbours, prior, 1 / chosen.chain.noise_precision)
        if self._content is not None:
            self._content = self._content.fitted(self._described, model, self.data)
        return (
            np.mean([window.user_noise for window in windows], axis=0, dtype=float),
            np.mean([window.item_noise for window in windows], axis=0, dtype=float),
        )

    def _set(
        self, model: Factorization, neighbours: sp.csr_array, prior: Prior, noise: float
    ) -> None:
        self._model = self.factorization_ = model
        self.rank_, self.noise_variance_ = model.rank, float(noise)
        self._knn, self._prior = ResidualKnn(neighbours, model, self.data), prior

    def _add_items(self, rows: sp.csr_array) -> None:
        """They go before the unknown id's row, which stays the last."""
        assert self._content is not None
        model, vectors, count = self.factorization_, self._content.vectors(rows), rows.shape[0]
        model = model._replace(
            item_bias=np.insert(model.item_bias, -1, vectors[:, 0]),
            item_factors=np.insert(model.item_factors, -1, vectors[:, 1:], axis=0),
        )
        prior = self._prior._replace(loadings=padded(self._prior.loadings, count))
        self._set(
            model, squared_up(self._knn.weights, self.data.shape[1]), prior, self.noise_variance_
        )
        noise = padded(self._uncertainty.item_noise, count, "edge")
        self._uncertainty = self._uncertainty._replace(item_noise=noise)

    def _calibrate(self, held_out: HeldOut, start: Uncertainty) -> None:
        users, items, scale = held_out.users, held_out.items, self._scale
        truth, plain = scale.standard(held_out.values), self._model.predict(users, items)
        corrections, residuals = (
            self._knn.of_pairs(users, items),
            truth - scale.standard(scale.rating(plain)),
        )
        self._gain = fitted_gain(corrections, residuals, self.noise_variance_)
        predictions = scale.standard(scale.rating(plain + self._gain * corrections))
        terms = start.terms(self.data, users, items, predictions)
        self._uncertainty = start.calibrated(
            terms, np.abs(truth - predictions) / self.noise_variance_**0.5
        )

    @property
    def _scale(self) -> Scale:
        return replace(self.data.scale, softness=self._softness)

    def _predict(self, users: np.ndarray, items: np.ndarray) -> np.ndarray:
        plain = self._model.predict(users, items)
        return plain + self._gain * self._knn.of_pairs(users, items) if self._gain else plain

    def _score_users(self, users: np.ndarray) -> np.ndarray:
        model = self.factorization_
        scores = model.user_factors[users] @ model.item_factors[:-1].T
        scores += model.user_bias[users, None]
        scores += model.item_bias[:-1]
        for row, user in zip(scores, users, strict=True) if self._gain else ():
            row += self._gain * self._knn.of_user(user)
        return scores

    def _fold_in(self, rated: np.ndarray, values: np.ndarray) -> FoldIn:
        noise = self.noise_variance_ * self._uncertainty.item_noise[rated]
        return FoldIn(self.factorization_, self._prior, rated, values, noise)

    def _score_vector(self, vector: np.ndarray, items: np.ndarray | int) -> np.ndarray:
        model = self.factorization_
        return model.item_bias[items] + vector[0] + model.item_factors[items] @ vector[1:]

    def _score_history(
        self, rated: np.ndarray, values: np.ndarray, items: np.ndarray
    ) -> np.ndarray:
        vector, residuals = self._fold_in(rated, values).solve()
        corrections = np.append(self._knn.of_history(rated, residuals), 0)
        return self._score_vector(vector, items) + self._gain * corrections[items]

    def _scores_without(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        fold_in, shares = self._fold_in(rated, values), self._knn.shares(rated, item)
        scores = np.empty(len(rated))
        for place, share in enumerate(shares):
            vector, residuals = fold_in.solve(without=[place])
            correction = (shares @ residuals - share * residuals[place]) / (
                shares.sum() - share + SHRINKAGE
            )
            scores[place] = self._score_vector(vector, item) + self._gain * correction
        return scores

    def _item_vectors(self) -> np.ndarray:
        return self.factorization_.item_factors[:-1]

    def _arrays(self) -> dict[str, np.ndarray]:
        neighbours = self._knn.weights
        arrays = {
            "close_weights": neighbours.data,
            "close_items": neighbours.indices,
            "close_offsets": neighbours.indptr,
        }
        numbers = {
            "noise_variance": self.noise_variance_,
            "gain": self._gain,
            "softness": self._softness,
        }
        arrays |= self.factorization_._asdict() | self._prior._asdict()
        if self._content is not None:
            arrays |= {f"content_{name}": array for name, array in self._content._asdict().items()}
        arrays |= dict(zip(STORED_NAMES, self._uncertainty, strict=True))
        return arrays | {name: np.array(number) for name, number in numbers.items()}

    def _restore(self, arrays: dict[str, np.ndarray]) -> None:
        model = Factorization(*(arrays[name].astype(np.float32) for name in Factorization._fields))
        prior = Prior(*(arrays[name].astype(float) for name in Prior._fields))
        self._uncertainty = Uncertainty(*(arrays[name].astype(float) for name in STORED_NAMES))
        if self._encoder is not None:
            self._content = ContentPrior(
                *(arrays[f"content_{name}"] for name in ContentPrior._fields)
            )
        (users, items), components, size = self.data.shape, prior.loadings.shape[-1], model.rank + 1
        sides = [(users + 1,), (items + 1,)]
        expected = [*sides, (users + 1, model.rank), (items + 1, model.rank)]
        expected += [(items, components), (4,), (components + 3, size), (size, size)]
        expected += [*sides, (len(PRIOR),), LEVELS.shape]
        if [array.shape for array in (*model, *prior, *self._uncertainty)] != expected:
            raise ValueError("the factors do not match the ratings")
        weights = arrays["close_weights"].astype(np.float32)
        neighbours = sp.csr_array(
            (weights, arrays["close_items"], arrays["close_offsets"]), (items, items)
        )
        neighbours.check_format(full_check=True)
        self._gain, self._softness = float(arrays["gain"]), float(arrays["softness"])
        self._set(model, neighbours, prior, float(arrays["noise_variance"]))
        sizes = weights, *self._uncertainty[:2], self.noise_variance_, prior.activity[1]
        if self._softness < 0 or any(np.any(np.less_equal(values, 0)) for values in sizes):
            raise ValueError("a variance or a weight is not positive")
