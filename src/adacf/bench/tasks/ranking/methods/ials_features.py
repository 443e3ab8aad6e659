"""irspack's iALS with item features: an item's vector has a prior that is linear in them."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.content import item_vectors
from adacf.bench.tasks.ranking.summaries import FORMS, values_of
from adacf.lowrank.api import svd


def run(
    task: RankingTask,
    factors: int = 128,
    unobserved: float = 0.03,
    regularization: float = 0.003,
    feature_regularization: float = 0.1,
    dimensions: int = 1024,
    epochs: int = 6,
    positives_only: bool = False,
    value_power: float = 0.0,
) -> Ranker:
    """Its solver is dense in the features, so an SVD first reduces more than `dimensions`."""
    from irspack import IALSRecommender

    values = values_of(task, positives_only, value_power)
    vectors, R = item_vectors(task), values(task.train)
    features = sp.csr_matrix(vectors)
    if min(vectors.shape) > dimensions:
        result = svd(
            vectors,
            rank=dimensions,
            method="basic",
            passes=4,
            dtype=np.float32,
            threads=task.threads,
        )
        features = np.ascontiguousarray(result.U * result.s, np.float32)
    known = np.flatnonzero(R.sum(axis=0))
    model = IALSRecommender(
        sp.csr_matrix(R[:, known]),
        n_components=factors,
        alpha0=unobserved,
        reg=regularization,
        train_epochs=epochs,
        random_seed=task.seed,
        n_threads=task.threads,
        item_features=features[known],
        lambda_item_feature=feature_regularization,
    ).learn()
    left, right = (
        model.get_user_embedding(),
        model.compute_item_embedding_from_features(features).copy(),
    )
    right[known] = model.get_item_embedding()
    fold_in = task.fold_in(
        lambda rows: model.compute_user_embedding(sp.csr_matrix(values(rows)[:, known])) @ right.T
    )
    return Ranker(task.top_n(lambda users: left[users] @ right.T), factors, fold_in=fold_in)


GRID: Grid = {
    "regularization": [0.0001, 0.0003, 0.001, 0.003, 0.01, 0.03, 0.1],
    "feature_regularization": [0.0001, 0.001, 0.01, 0.1, 1.0, 10.0, 100.0],
    "unobserved": [0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1.0],
    "factors": [32, 64, 128, 256, 512, 1024],
    **FORMS,
}
METHOD = Method("ranking", "iALS with features", run, GRID, {"irspack": "irspack"}, "peers")
