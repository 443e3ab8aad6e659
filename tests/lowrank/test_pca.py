import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from adacf import AdaptivePCA


@parametrize_with_checks([AdaptivePCA(), AdaptivePCA(1)])
def test_estimator_checks(estimator, check):
    check(estimator)


@pytest.mark.parametrize("wanted", [6, 0.3, 0.9])
@pytest.mark.parametrize("shape", [(700, 550), (150, 400)])
def test_agrees_with_dense_pca(wanted, shape):
    X = (sp.random_array(shape, density=0.1, rng=0) * np.arange(1, shape[1] + 1) ** -0.4).tocsr()
    ours, theirs = AdaptivePCA(wanted).fit(X), PCA(wanted, svd_solver="full").fit(X.toarray())
    assert ours.n_components_ == theirs.n_components_
    assert_allclose(ours.explained_variance_, theirs.explained_variance_, rtol=1e-7)
    assert_allclose(ours.explained_variance_ratio_, theirs.explained_variance_ratio_, rtol=1e-7)
    assert_allclose(ours.components_, theirs.components_, atol=1e-3)
    scores = theirs.transform(X.toarray())
    assert_allclose(ours.transform(X), scores, atol=1e-3)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-3)


def test_in_a_pipeline():
    X = sp.random_array((200, 30), density=0.3, format="csr", rng=0)
    y = X @ np.arange(30.0)
    assert make_pipeline(AdaptivePCA(30), Ridge(1e-9)).fit(X, y).score(X, y) > 0.999


@pytest.mark.parametrize("wanted", [0, 9, 1.0, "all"])
def test_bad_n_components(wanted):
    with pytest.raises(ValueError, match="n_components"):
        AdaptivePCA(wanted).fit(np.eye(4))
