"""A fitted BayesianCF: factors, the residual item-kNN, fold-in and intervals."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
import scipy.sparse as sp

from adacf.arrays import padded, squared_up
from adacf.models.bayesian.content import ContentPrior
from adacf.models.bayesian.factorization import Factorization
from adacf.models.bayesian.fold_in import FoldIn, Prior
from adacf.models.bayesian.intervals import LEVELS, PRIOR, STORED_NAMES, Uncertainty
from adacf.models.bayesian.residual_knn import SHRINKAGE, ResidualKnn
from adacf.models.fitted import Arrays
from adacf.models.rating import Predictor
from adacf.models.training import Scale, TrainingData

SOFTNESS = 0.15  # of the clipping, in standard deviations of the ratings


@dataclass(frozen=True)
class BayesianPredictor(Predictor):
    factorization: Factorization
    knn: ResidualKnn
    prior: Prior
    uncertainty: Uncertainty
    noise_variance: float
    content: ContentPrior | None = None
    gain: float = 0.0  # of the kNN's corrections
    softness: float = SOFTNESS

    @property
    def rank(self) -> int:
        return self.factorization.rank

    @cached_property
    def scale(self) -> Scale:
        return replace(self.data.scale, softness=self.softness)

    def score_pairs(self, users: np.ndarray, items: np.ndarray, threads: int) -> np.ndarray:
        plain = self.factorization.predict(users, items)
        return plain + self.gain * self.knn.of_pairs(users, items) if self.gain else plain

    def interval(
        self, users: np.ndarray, items: np.ndarray, level: float
    ) -> tuple[np.ndarray, np.ndarray]:
        middles, scale = self.predict(users, items, threads=1), self.scale
        terms = self.uncertainty.terms(self.data, users, items, scale.standard(middles))
        unit = scale.spread * self.noise_variance**0.5
        half_widths = unit * self.uncertainty.half_widths(terms, level)
        low, high = middles - half_widths, middles + half_widths
        return np.maximum(low, scale.lowest), np.minimum(high, scale.highest)

    def score_users(self, users: np.ndarray, threads: int) -> np.ndarray:
        model = self.factorization
        scores = model.user_factors[users] @ model.item_factors[:-1].T
        scores += model.user_bias[users, None]
        scores += model.item_bias[:-1]
        if self.gain:
            for row, user in zip(scores, users, strict=True):
                row += self.gain * self.knn.of_user(user)
        return scores

    def _fold_in(self, rated: np.ndarray, values: np.ndarray) -> FoldIn:
        noise = self.noise_variance * self.uncertainty.item_noise[rated]
        return FoldIn(self.factorization, self.prior, rated, values, noise)

    def _score_vector(self, vector: np.ndarray, items: np.ndarray | int) -> np.ndarray:
        model = self.factorization
        return model.item_bias[items] + vector[0] + model.item_factors[items] @ vector[1:]

    def score_history(self, rated: np.ndarray, values: np.ndarray, items: np.ndarray) -> np.ndarray:
        vector, residuals = self._fold_in(rated, values).solve()
        corrections = np.append(self.knn.of_history(rated, residuals), 0)
        return self._score_vector(vector, items) + self.gain * corrections[items]

    def scores_without(self, rated: np.ndarray, values: np.ndarray, item: int) -> np.ndarray:
        fold_in, shares = self._fold_in(rated, values), self.knn.shares(rated, item)
        scores = np.empty(len(rated))
        for place, share in enumerate(shares):
            vector, residuals = fold_in.solve(without=[place])
            correction = (shares @ residuals - share * residuals[place]) / (
                shares.sum() - share + SHRINKAGE
            )
            scores[place] = self._score_vector(vector, item) + self.gain * correction
        return scores

    def item_vectors(self, items: np.ndarray | slice) -> np.ndarray:
        return self.factorization.item_factors[:-1][items]

    def with_items(self, vectors: sp.csr_array, threads: int) -> Self:
        """They go before the unknown id's row, which stays the last."""
        assert self.content is not None
        model, predicted, count = (
            self.factorization,
            self.content.vectors(vectors),
            vectors.shape[0],
        )
        model = model._replace(
            item_bias=np.insert(model.item_bias, -1, predicted[:, 0]),
            item_factors=np.insert(model.item_factors, -1, predicted[:, 1:], axis=0),
        )
        data = self.data.widened(self.data.shape[1] + count)
        item_noise = padded(self.uncertainty.item_noise, count, "edge")
        return replace(
            self,
            data=data,
            factorization=model,
            knn=ResidualKnn(squared_up(self.knn.weights, data.shape[1]), model, data),
            prior=self.prior._replace(loadings=padded(self.prior.loadings, count)),
            uncertainty=self.uncertainty._replace(item_noise=item_noise),
        )

    def arrays(self) -> Arrays:
        arrays = {
            "close_weights": self.knn.weights.data,
            "close_items": self.knn.weights.indices,
            "close_offsets": self.knn.weights.indptr,
            "noise_variance": np.array(self.noise_variance),
            "gain": np.array(self.gain),
            "softness": np.array(self.softness),
        }
        arrays |= self.factorization._asdict() | self.prior._asdict()
        if self.content is not None:
            arrays |= {f"content_{name}": array for name, array in self.content._asdict().items()}
        return arrays | dict(zip(STORED_NAMES, self.uncertainty, strict=True))

    @classmethod
    def load(cls, data: TrainingData, arrays: Arrays) -> Self:
        model = Factorization(*(arrays[name].astype(np.float32) for name in Factorization._fields))
        prior = Prior(*(arrays[name].astype(float) for name in Prior._fields))
        uncertainty = Uncertainty(*(arrays[name].astype(float) for name in STORED_NAMES))
        content = None
        if "feature_columns" in arrays:
            content = ContentPrior(*(arrays[f"content_{name}"] for name in ContentPrior._fields))
        (users, items), components, size = data.shape, prior.loadings.shape[-1], model.rank + 1
        sides = [(users + 1,), (items + 1,)]
        expected = [*sides, (users + 1, model.rank), (items + 1, model.rank)]
        expected += [(items, components), (4,), (components + 3, size), (size, size)]
        expected += [*sides, (len(PRIOR),), LEVELS.shape]
        if [array.shape for array in (*model, *prior, *uncertainty)] != expected:
            raise ValueError("the factors do not match the ratings")
        weights = arrays["close_weights"].astype(np.float32)
        neighbours = sp.csr_array(
            (weights, arrays["close_items"], arrays["close_offsets"]), (items, items)
        )
        neighbours.check_format(full_check=True)
        noise, gain, softness = (float(arrays[n]) for n in ("noise_variance", "gain", "softness"))
        sizes = weights, uncertainty.user_noise, uncertainty.item_noise, noise, prior.activity[1]
        if softness < 0 or any(np.any(np.less_equal(values, 0)) for values in sizes):
            raise ValueError("a variance or a weight is not positive")
        knn = ResidualKnn(neighbours, model, data)
        return cls(data, model, knn, prior, uncertainty, noise, content, gain, softness)
