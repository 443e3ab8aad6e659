from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import rating_frame, rmse

import adacf
from adacf import BayesianCF, Ratings
from adacf.evaluation.paper_split import split
from adacf.models.bayesian.factorization import Window, compress
from adacf.models.bayesian.residual_knn import SHRINKAGE
from adacf.models.biases import fit_biases
from adacf.native.slabs import SERIAL

pytestmark = pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")


def test_finds_the_planted_factors():
    train, validation, test = split(Ratings.from_frame(rating_frame(300, 200)))
    model = BayesianCF().fit(train, validation)
    assert rmse(model, test) < 0.39  # the noise and the rounding to half stars come to 0.33
    strengths = np.square(model.fitted.scorer.factorization.user_factors).sum(axis=0) ** 2
    assert strengths[:3].sum() > 0.95 * strengths.sum()
    assert model.rank_ < model.curve_["rank"].iloc[-1] / 2
    assert BayesianCF(rank=2).fit(train, validation).rank_ == 2


def test_who_rated_what_informs_the_prior():
    """Two communities mostly keep to their own items, and only one of them rates highly."""
    rng = np.random.default_rng(0)
    users = np.repeat(np.arange(1500), 3)
    items = 2 * rng.integers(600, size=len(users)) + (users + (rng.random(len(users)) < 0.05)) % 2
    frame = pd.DataFrame({"user": users, "item": items, "rating": rng.normal(users % 2 * 2, 1.5)})
    train, validation, test = split(Ratings.from_frame(frame))
    full, ablated = (
        rmse(BayesianCF(pca_priors=on).fit(train, validation), test) for on in (True, False)
    )
    assert full < 0.99 * ablated


def test_threads_do_not_change_the_model():
    frame = rating_frame(2300, 2100, density=0.02)
    one, two = (BayesianCF(seed=5, threads=threads).fit(frame) for threads in (1, 2))
    for a, b in zip(one.fitted.scorer.factorization, two.fitted.scorer.factorization, strict=True):
        assert_array_equal(a, b)


def test_compression_is_the_mean_of_the_products():
    rng = np.random.default_rng(0)
    windows = [
        Window(*(rng.standard_normal((side, 5), np.float32) for side in (31, 21)), *[None] * 4)
        for _ in range(3)
    ]
    model, user_map = compress(windows, (rng.integers(1, 9, 30), rng.integers(1, 9, 20)), SERIAL)
    mean = np.mean([users[:, 2:] @ items[:, 2:].T for users, items, *_ in windows], axis=0)
    assert_allclose(model.user_factors @ model.item_factors.T, mean, atol=1e-3)
    assert_allclose(np.hstack([w.users[:, 2:] for w in windows]) @ user_map, model[2], atol=1e-4)


def test_biases_are_ridge_regression():
    ratings = Ratings.from_frame(rating_frame(20, 15, density=0.4))
    X = np.hstack([np.eye(20)[ratings.users], np.eye(15)[ratings.items]])
    mean = ratings.values.mean()
    exact = np.linalg.solve(X.T @ X + 5 * np.eye(35), X.T @ (ratings.values - mean))
    assert_allclose(
        fit_biases(ratings.to_matrix()).predict(ratings.users, ratings.items),
        mean + X @ exact,
        atol=1e-4,
    )


def noisy_frame():
    """Synthetic: every third user is four times as noisy as the others."""
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random((600, 200)) < rng.uniform(0.05, 0.5, (600, 1)))
    signal = rng.normal(size=600)[users] * rng.normal(size=200)[items]
    noise = rng.standard_t(5, len(users)) * np.where(users % 3, 0.25, 1)
    return pd.DataFrame({"user": users, "item": items, "rating": signal + noise})


@pytest.mark.parametrize("validated", [False, True])
def test_intervals_hold_their_share_and_follow_the_noise(validated):
    train, test = adacf.split(noisy_frame())
    model = BayesianCF().fit(*(adacf.split(train, 0.1) if validated else [train]))
    frame = test.to_frame()
    middles, noisy = model.predict(frame), frame.user % 3 == 0
    for level in 0.5, 0.9, 0.99:
        low, high = model.predict_interval(frame.user, frame.item, level)
        chance = np.sqrt(level * (1 - level) * (1 / len(test) + 1 / model.validation_["count"]))
        assert frame.rating.between(low, high).mean() == pytest.approx(level, abs=3.3 * chance)
        assert np.all((low <= middles) & (middles <= high))
    assert (high - low)[noisy].mean() > 1.8 * (high - low)[~noisy].mean()
    assert np.ptp(model.predict_interval("?", 0)) > np.ptp(model.predict_interval(1, 0))


@pytest.mark.parametrize("level", [0, 1, 90, "high", np.nan])
def test_a_level_is_a_share(level):
    with pytest.raises(ValueError, match="between 0 and 1"):
        BayesianCF().fit(rating_frame(20, 15)).predict_interval("u0", "i0", level)


def test_a_known_user_fares_as_well_as_a_new_one():
    train, test = (part.to_frame() for part in adacf.split(rating_frame(300, 200)))
    model, histories = BayesianCF().fit(train), train.groupby("user")
    test = test.sort_values("user")
    new = [model.predict_new(histories.get_group(u), rows.item) for u, rows in test.groupby("user")]
    new, known = (np.std(p - test.rating) for p in (np.concatenate(new), model.predict(test)))
    assert new < 1.01 * known


def test_a_history_far_shorter_than_any_known_one_gets_sober_predictions():
    frame = rating_frame(200, 150, density=0.5)
    model, means = BayesianCF().fit(frame), frame.groupby("item").rating.mean()
    predictions = model.predict_new({"i1": means["i1"]}, means.index)
    assert np.abs(predictions - means).mean() < 0.25


def series_frame():
    """Synthetic: books come in series of four, and a reader's view of each series is their own."""
    rng = np.random.default_rng(0)
    rows = [
        (user, 4 * series + book, view + rng.normal(0, 0.3))
        for user in range(400)
        for series, view in zip(rng.choice(300, 40, False), rng.normal(size=40), strict=True)
        for book in range(4)
    ]
    return pd.DataFrame(rows, columns=["user", "item", "rating"])


def test_the_knn_is_a_weighted_mean_of_residuals_and_helps():
    train, test = adacf.split(series_frame(), 0.1)
    model = BayesianCF().fit(train)
    knn, data, plain = model.fitted.scorer.knn, model.data, model.fitted.scorer.factorization
    users, items = np.random.default_rng(0).integers(400, size=(2, 3000), dtype=np.int32)
    weights, expected = knn.weights.toarray(), []
    for user, item in zip(users, items, strict=True):
        rated, values, _ = data.history(user)
        residuals = data.scale.standard(values) - plain.predict(np.full_like(rated, user), rated)
        expected.append(weights[item, rated] @ residuals / (weights[item, rated].sum() + SHRINKAGE))
    assert_allclose(knn.of_pairs(users, items), expected, atol=1e-5)
    without_knn = replace(model.fitted.scorer, gain=0).predict(*model.index_pairs(test), 1)
    assert rmse(model, test) < 0.97 * np.sqrt(np.mean((without_knn - test.values) ** 2))


@pytest.mark.parametrize("make", [BayesianCF, adacf.AdaptiveCF])
def test_at_the_top_of_the_scale_effects_are_changes_of_predictions(make):
    frame = rating_frame(80, 50).assign(rating=lambda f: np.minimum(f.rating + 1.5, 5))
    model, user = make().fit(frame), frame.groupby("user").rating.mean().idxmax()
    history, item = frame[frame.user == user], model.recommend(user).item[0]
    whole = model.predict_new(history, item)[0]
    for rated, _, effect in model.explain(user, item, n=100).itertuples(index=False):
        without = model.predict_new(history[history.item != rated], item)[0]
        assert effect == pytest.approx(whole - without, abs=1e-5)


def test_scores_do_not_pile_up_at_the_top_of_the_scale():
    frame = rating_frame(80, 50).assign(rating=lambda f: np.minimum(f.rating + 1.5, 5))
    lists = BayesianCF().fit(frame).recommend_many()
    assert 4.99 < lists.score.max() < 5
    assert not lists.duplicated(["user", "score"]).any()
