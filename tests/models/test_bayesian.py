import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import rating_frame, rmse

from adacf import BayesianCF, Ratings
from adacf.models.biases import fit_biases
from adacf.models.factorization import compress
from adacf.native.slabs import SERIAL
from adacf.ratings.selection import split

pytestmark = pytest.mark.filterwarnings("ignore::adacf.models.base.UnknownIdWarning")


def test_finds_the_planted_factors():
    train, validation, test = split(Ratings.from_frame(rating_frame(300, 200)))
    model = BayesianCF().fit(train, validation)
    assert rmse(model, test) < 0.39  # the noise and the rounding to half stars come to 0.33
    strengths = np.square(model.factorization_.user_factors).sum(axis=0) ** 2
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
    for a, b in zip(one.factorization_, two.factorization_, strict=True):
        assert_array_equal(a, b)


def test_compression_is_the_mean_of_the_products():
    rng = np.random.default_rng(0)
    windows = [
        tuple(rng.standard_normal((side, 5), np.float32) for side in (31, 21)) for _ in range(3)
    ]
    model = compress(windows, (rng.integers(1, 9, 30), rng.integers(1, 9, 20)), SERIAL)
    mean = np.mean([users[:, 2:] @ items[:, 2:].T for users, items in windows], axis=0)
    assert_allclose(model.user_factors @ model.item_factors.T, mean, atol=1e-3)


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
