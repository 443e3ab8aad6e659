"""ChebyCF, SLIM, STAN and the hybrid, and the times that baselines get, against plain forms."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame, genre_table, walk_frame
from scipy.interpolate import BarycentricInterpolator
from sklearn.linear_model import ElasticNet

from adacf import Ratings
from adacf.bench.tasks.content import item_vectors
from adacf.bench.tasks.ranking.job import make_task
from adacf.bench.tasks.ranking.methods import chebycf, hybrid, slim, stan
from adacf.bench.tasks.ranking.summaries import ranker_of, values_of

CLICKS = Ratings.from_frame(click_frame(80, 40))
WALKS = Ratings.from_frame(walk_frame(40, 30, 4))


def scoring_task(train):
    """Its lists are the scores."""
    return replace(make_task(train, 0, 1), lists_by=lambda scores: scores)


def test_chebycf_filters_each_frequency():
    task = scoring_task(CLICKS)
    R = task.matrix().toarray().astype(float)
    items = R.sum(axis=0)
    _, s, Vt = np.linalg.svd(R / np.sqrt(R.sum(axis=1, keepdims=True) * items))
    nodes = np.cos((np.arange(9) + 0.5) * np.pi / 9)
    plateau = np.where(nodes < 0, 0.5 + np.abs(nodes) ** 3 / 2, 0.5 - np.abs(nodes) ** 3 / 2)
    gains = BarycentricInterpolator(nodes, plateau)(1 - 2 * s**2) + 0.2 * (np.arange(40) < 6)
    expected = R / items**0.4 @ (Vt.T * gains @ Vt) * items**0.4
    assert_allclose(chebycf.run(task, 3.0, 6).lists(np.arange(80)), expected, atol=2e-3)


def test_slim_is_scikit_learns_elastic_net():
    R = scoring_task(CLICKS).matrix()
    W, dense = slim.weights(R, 40, 1.0, 9.0).toarray(), R.toarray().astype(float)
    net = ElasticNet(10 / 80, l1_ratio=0.1, fit_intercept=False, positive=True, tol=1e-9)
    for item in range(0, 40, 5):
        others = dense * (np.arange(40) != item)
        assert_allclose(W[:, item], net.fit(others, dense[:, item]).coef_, atol=1e-5)
    assert np.count_nonzero(slim.weights(R, 3, 0.0, 9.0).toarray(), axis=0).max() == 3


def test_stan_against_a_plain_loop():
    sessions = [WALKS.items[WALKS.users == user].tolist() for user in range(40)]
    expected = np.zeros(WALKS.shape)
    for user, own in enumerate(sessions):
        for other in sessions:
            if shared := [item for item in own if item in other]:
                likeness = sum(np.exp((own.index(item) - 3) / 2) for item in shared) / 4**0.5
                distances = np.abs(np.arange(4) - other.index(shared[-1]))
                expected[user, other] += likeness * np.exp(-distances / 3)
    found = stan.run(scoring_task(WALKS), 40, 2.0, 3.0).lists(np.arange(40)).toarray()
    assert_allclose(found, expected, rtol=1e-5)


def test_a_history_fades_and_a_recent_item_gains():
    rows = {"user": [0, 0, 0, 1, 1], "item": [0, 1, 2, 0, 2], "time": [1, 2, 8, 3, 9]}
    task = scoring_task(Ratings.from_frame(pd.DataFrame(rows)))

    def scores(**times):
        ranker = ranker_of(task, values_of(task, False, 0), lambda own: own, **times)
        return ranker.lists(np.arange(2)).toarray()

    assert_allclose(scores(fading=2), [[1 / 9, 1 / 4, 1], [1 / 4, 0, 1]], rtol=1e-6)
    assert scores(trend=1)[0, 2] > 1 > scores(trend=1)[0, 0]


@pytest.mark.parametrize(("weight", "share"), [(0.0, 0), (100.0, 1)])
def test_the_hybrids_weight_moves_between_known_and_new_items(weight, share):
    rows = Ratings.from_frame(click_frame())
    is_new = np.arange(rows.shape[1]) % 5 == 4
    table = genre_table().iloc[rows.item_ids][["tags"]].assign(item=range(rows.shape[1]))
    task = replace(make_task(rows.take(~is_new[rows.items]), 0, 1), item_features=table)
    assert is_new[hybrid.run(task, weight).lists(np.arange(50), 5)].mean() == share


def test_baselines_get_an_embedding_whole():
    vectors = np.random.default_rng(0).normal(3, 1, (40, 100))
    table = pd.DataFrame({"item": range(40), "embedding": list(vectors)})
    found = item_vectors(replace(scoring_task(CLICKS), item_features=table)).toarray()
    centred = vectors - vectors.mean(axis=0)
    assert_allclose(found, centred / np.linalg.norm(centred, axis=1, keepdims=True), atol=1e-5)
