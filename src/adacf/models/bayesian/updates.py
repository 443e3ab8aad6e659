"""New ratings without a refit: their users are folded in anew, and new items get a bias."""

from dataclasses import replace

import numpy as np

from adacf.arrays import padded, squared_up
from adacf.models.bayesian.factorization import Factorization
from adacf.models.bayesian.fold_in import FoldIn
from adacf.models.bayesian.predictor import BayesianPredictor
from adacf.models.bayesian.residual_knn import ResidualKnn
from adacf.models.biases import ITEM_DAMPING
from adacf.models.fitted import Fitted
from adacf.models.training import Scale, TrainingData
from adacf.ratings.table import Ratings


def with_rows(fitted: Fitted[BayesianPredictor], rows: Ratings) -> Fitted[BayesianPredictor]:
    old = fitted.scorer
    users, items, rows = fitted.indexed(rows)
    data = old.data.with_events(replace(rows.without_repeats(by_time=True), unmerged=True))
    new_users, new_items = np.subtract(data.shape, old.data.shape).tolist()
    model = _rescaled(_grown(old.factorization, new_users, new_items), old.data.scale, data.scale)
    prior = old.prior._replace(loadings=padded(old.prior.loadings, new_items))
    uncertainty = old.uncertainty._replace(
        user_noise=padded(old.uncertainty.user_noise, new_users, "edge"),
        item_noise=padded(old.uncertainty.item_noise, new_items, "edge"),
    )
    _add_item_biases(model, data, np.flatnonzero(padded(old.data.item_counts, new_items) == 0))
    for user in np.unique(rows.users):
        rated, values, _ = data.history(user)
        noise = old.noise_variance * uncertainty.item_noise[rated]
        vector, _ = FoldIn(model, prior, rated, data.scale.standard(values), noise).solve()
        model.user_bias[user], model.user_factors[user] = vector[0], vector[1:]
    knn = ResidualKnn(squared_up(old.knn.weights, data.shape[1]), model, data)
    new = replace(
        old, data=data, factorization=model, knn=knn, prior=prior, uncertainty=uncertainty
    )
    return replace(fitted, scorer=new, users=users, items=items)


def _grown(model: Factorization, users: int, items: int) -> Factorization:
    """Each array's last row is the unknown id's, which the new ids start from."""
    return Factorization(
        user_bias=padded(model.user_bias, users, "edge"),
        item_bias=padded(model.item_bias, items, "edge"),
        user_factors=padded(model.user_factors, users, "edge"),
        item_factors=padded(model.item_factors, items, "edge"),
    )


def _rescaled(model: Factorization, old: Scale, new: Scale) -> Factorization:
    """New ratings move the standard scale. This copy predicts the same ratings on the new one."""
    ratio, shift = old.spread / new.spread, (old.mean - new.mean) / new.spread
    return model._replace(
        user_bias=ratio * model.user_bias,
        item_bias=ratio * model.item_bias + shift,
        user_factors=ratio * model.user_factors,
    )


def _add_item_biases(model: Factorization, data: TrainingData, unrated: np.ndarray) -> None:
    """For the items that had no rating before."""
    ratings = data.standard[:, unrated].tocoo()
    residuals = ratings.data - model.predict(ratings.row, unrated[ratings.col].astype(np.int32))
    sums = np.bincount(ratings.col, residuals, len(unrated))
    model.item_bias[unrated] += sums / (data.item_counts[unrated] + ITEM_DAMPING)
