"""This project's own model. It is not in the paper."""

from dataclasses import replace

import numpy as np
import pandas as pd

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.features import chosen_features
from adacf.bench.tasks.rating.own_models import fit_model
from adacf.models.bayesian import BayesianCF


def run(
    task: RatingTask,
    fixed_rank: int | None = None,
    pca_priors: bool = True,
    features: bool | str = True,
) -> Fitted:
    model = BayesianCF(task.seed, task.threads, fixed_rank, pca_priors)

    def fold_in(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        R, predictions = task.train.to_matrix(), np.empty(len(users))
        for user, pairs in pd.Series(users).groupby(users).indices.items():
            row = slice(*R.indptr[user : user + 2])
            history = pd.DataFrame({"item": R.indices[row], "rating": R.data[row]})
            predictions[pairs] = model.predict_new(history, items[pairs])
        return predictions

    fitted = fit_model(task, model, "step", chosen_features(task, features))
    return replace(fitted, interval=model.predict_interval, as_new=fold_in)


METHOD = Method("cf", "BayesianCF (ours)", run)
