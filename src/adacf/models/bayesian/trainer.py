"""Fitting BayesianCF: sampling until validation stops gaining, compression, and calibration."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np
import scipy.sparse as sp

from adacf.models.bayesian.content import ContentPrior
from adacf.models.bayesian.factorization import Average, Factorization, Window, compress
from adacf.models.bayesian.features import Features, pattern_features
from adacf.models.bayesian.fold_in import Prior
from adacf.models.bayesian.gibbs import Chain, observe
from adacf.models.bayesian.intervals import Uncertainty
from adacf.models.bayesian.predictor import SOFTNESS, BayesianPredictor
from adacf.models.bayesian.residual_knn import ResidualKnn, fitted_gain, item_cosines, knn_weights
from adacf.models.rating import Predictor, Search, Validate
from adacf.models.training import HeldOut, Scale, TrainingData
from adacf.native.slabs import threaded_slabs

BURN_IN = 8
WINDOW = 8  # sweeps within which vectors may be averaged, before they rotate too far
FEWEST_WINDOWS, PATIENCE = 4, 2
MOST_WINDOWS = (2.5e5, 7e5), (14, 6)  # by the number of ratings: 6 cost about one fit of LIBMF
# The share of the validation RMSE that PATIENCE windows must gain, by the number of ratings. A
# small fit is cheap and its few held-out ratings are noisy, so only a clear loss stops it.
NEEDED_GAIN = (1e5, 1e6), (-1e-3, 1e-3)
RANK_TOLERANCE = 1e-4  # the share of the validation RMSE that a smaller rank may cost


class BayesianConfig(NamedTuple):
    seed: int | None
    threads: int
    rank: int | None
    pca_priors: bool


@dataclass(frozen=True)
class _RunningMean(Predictor):
    """The model while it still samples."""

    average: Average

    @property
    def rank(self) -> int:
        return self.average.rank

    @property
    def scale(self) -> Scale:
        return replace(self.data.scale, softness=SOFTNESS)

    def score_pairs(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
        return self.average.predict(users, items)

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise ValueError("until its fit ends, BayesianCF can only predict")

    score_users = score_history = item_vectors = arrays = _refuse


@dataclass(frozen=True)
class _Sampler:
    """The chain, and what is computed once for both the search and the refit."""

    chain: Chain
    features: Features
    cosines: sp.csr_array
    item_vectors: sp.csr_array | None
    content: ContentPrior | None
    threads: int

    def predictor(
        self,
        data: TrainingData,
        windows: Sequence[Window],
        model: Factorization,
        user_map: np.ndarray,
    ) -> BayesianPredictor:
        """Of these windows, whose compressed mean is `model`. It is not calibrated yet."""
        knn = ResidualKnn(knn_weights(self.cosines, model, self.threads), model, data)
        prior = Prior.of(self.features, windows, user_map[:, : model.rank])
        uncertainty = Uncertainty.uncalibrated(
            np.mean([window.user_noise for window in windows], axis=0, dtype=float),
            np.mean([window.item_noise for window in windows], axis=0, dtype=float),
        )
        content = self.content and self.content.fitted(self.item_vectors, model, data)
        noise_variance = float(1 / self.chain.noise_precision)
        return BayesianPredictor(data, model, knn, prior, uncertainty, noise_variance, content)


def search(
    config: BayesianConfig,
    data: TrainingData,
    held_out: HeldOut,
    item_vectors: sp.csr_array | None,
    validate: Validate,
) -> Search[BayesianPredictor]:
    rng, average = np.random.default_rng(config.seed), Average(held_out.users, held_out.items)
    seed, running = int(rng.integers(2**31)), _RunningMean(data, average)
    errors: list[float] = []
    with threaded_slabs(config.threads) as slabs:
        observed = slabs.aside(lambda: observe(data.standard))
        slabs.aside(lambda: data.biases)  # for the comparison in `validation_`
        features, of_all = pattern_features(data, config.pca_priors, slabs.threads, seed)
        content, components = None, None
        if item_vectors is not None:
            content = ContentPrior.of(item_vectors, data, slabs.threads)
            components = content.components(item_vectors) if len(content.centre) else None
        cosines, chain = item_cosines(data, seed, slabs.threads), Chain(of_all, rng, components)
        sampler = _Sampler(chain, features, cosines, item_vectors, content, config.threads)
        chain.run(observed(), BURN_IN, slabs)
        while not _has_converged(errors, data.raw.nnz):
            average.add(chain.run(observed(), WINDOW, slabs))
            errors.append(validate(running, chain.sweeps)["rmse"])
        del observed
        full, user_map = compress(average.windows, data.counts, slabs)
        rank = config.rank or _least_rank(full, held_out, running.scale)
        best = sampler.predictor(data, average.windows, full.truncated(rank), user_map)
    best = _calibrated(best, held_out)
    gain, slopes, quantiles = best.gain, best.uncertainty.slopes, best.uncertainty.quantiles

    def refit(everything: TrainingData) -> BayesianPredictor:
        """The same chain goes on, with the held-out ratings too."""
        ratings, count = observe(everything.standard), max(FEWEST_WINDOWS, len(errors) // 2)
        with threaded_slabs(config.threads) as slabs:
            windows = [chain.run(ratings, WINDOW, slabs) for _ in range(count)]
            del ratings
            full, user_map = compress(windows, everything.counts, slabs)
            final = sampler.predictor(everything, windows, full.truncated(rank), user_map)
        uncertainty = final.uncertainty._replace(slopes=slopes, quantiles=quantiles)
        return replace(final, gain=gain, uncertainty=uncertainty)

    return Search(best, refit)


def _has_converged(errors: list[float], ratings: int) -> bool:
    if len(errors) < FEWEST_WINDOWS:
        return False
    gain, needed = errors[-PATIENCE - 1] - errors[-1], np.interp(ratings, *NEEDED_GAIN)
    return bool(len(errors) >= np.interp(ratings, *MOST_WINDOWS) or gain < needed * errors[-1])


def _least_rank(full: Factorization, held_out: HeldOut, scale: Scale) -> int:
    """The rank from which on every larger one predicts the held-out ratings about as well."""
    users, items = held_out.users, held_out.items
    if not np.any((users >= 0) & (items >= 0)):  # as in a split by items: nothing tests a factor
        return full.rank
    predictions = full.predict(users, items).astype(float)
    allowed = (1 + RANK_TOLERANCE) * held_out.errors(predictions, scale)[1]
    for rank in range(full.rank, 1, -1):
        predictions -= full.user_factors[users, rank - 1] * full.item_factors[items, rank - 1]
        if not held_out.errors(predictions, scale)[1] <= allowed:
            return rank
    return 1


def _calibrated(model: BayesianPredictor, held_out: HeldOut) -> BayesianPredictor:
    """With the kNN's gain and the intervals' widths that the held-out ratings call for."""
    users, items, scale = held_out.users, held_out.items, model.scale
    truth, plain = scale.standard(held_out.values), model.factorization.predict(users, items)
    corrections = model.knn.of_pairs(users, items)
    residuals = truth - scale.standard(scale.rating(plain))
    gain = fitted_gain(corrections, residuals, model.noise_variance)
    predictions = scale.standard(scale.rating(plain + gain * corrections))
    terms = model.uncertainty.terms(model.data, users, items, predictions)
    errors = np.abs(truth - predictions) / model.noise_variance**0.5
    return replace(model, gain=gain, uncertainty=model.uncertainty.calibrated(terms, errors))
