import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.decomposition import PCA, TruncatedSVD
from sklearn.linear_model import Ridge
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from adacf import AdaptivePCA, AdaptiveSVD, ResolutionWarning
from adacf.lowrank import graded


@parametrize_with_checks(
    [
        AdaptivePCA(),
        AdaptivePCA(1),
        AdaptivePCA(None, whiten=True),
        AdaptiveSVD(1),
        AdaptiveSVD(0.9),
    ]
)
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


@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_array])
@pytest.mark.parametrize(("shape", "wanted"), [((90, 12), None), ((90, 12), 4), ((30, 50), 0.7)])
def test_whitening_noise_and_scores(shape, wanted, form, whiten):
    X, new = np.random.default_rng(0).poisson(np.linspace(0.5, 9, shape[1]), (2, *shape)) * 1.0
    ours = AdaptivePCA(wanted, whiten=whiten).fit(form(X))
    theirs = PCA(wanted, whiten=whiten, svd_solver="full").fit(X)
    assert ours.noise_variance_ == pytest.approx(theirs.noise_variance_)
    assert_allclose(ours.score_samples(form(new)), theirs.score_samples(new))
    assert ours.score(form(new)) == pytest.approx(theirs.score(new))
    assert_allclose(ours.transform(form(new)), scores := theirs.transform(new), atol=1e-7)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-7)


def with_times(rows, columns):
    """Ordinary columns and one of nanoseconds, and the variances of the ordinary ones."""
    rng = np.random.default_rng(0)
    plain, days = rng.normal(size=(rows, columns)) * np.linspace(1, 3, columns), rng.random(rows)
    design = np.column_stack([np.ones(rows), days])
    rest = np.linalg.svd(plain - design @ np.linalg.lstsq(design, plain)[0], compute_uv=False)
    return np.insert(plain, 3, 1.7e18 + 3e16 * days, axis=1), rest**2 / (rows - 1)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("form", [np.asarray, sp.csr_array])
@pytest.mark.parametrize("shape", [(500, 8), (2000, 150), (40, 90)])
def test_a_column_of_nanoseconds_hides_nothing(shape, form):
    X, variances = with_times(*shape)
    assert_allclose(AdaptivePCA(5).fit(form(X)).explained_variance_[1:], variances[:4], rtol=1e-6)
    noise = variances.sum() / (min(X.shape) - 1)
    assert AdaptivePCA(1).fit(form(X)).noise_variance_ == pytest.approx(noise)


def test_what_is_too_large_to_resolve_gets_a_warning(monkeypatch):
    monkeypatch.setattr(graded, "MOST_CELLS", 100)
    with pytest.warns(ResolutionWarning, match="first 1 of 5"):
        AdaptivePCA(5).fit(with_times(500, 8)[0])


@pytest.mark.filterwarnings("error")
def test_a_low_rank_is_no_cause_for_a_warning(monkeypatch):
    monkeypatch.setattr(graded, "MOST_CELLS", 100)
    X = np.random.default_rng(0).normal(size=(50, 3))
    assert AdaptivePCA(None).fit(np.hstack([X, X, X * 0 + 0.1])).n_components_ == 9


@pytest.mark.parametrize("form", [np.asarray, sp.csr_array, sp.csc_matrix])
@pytest.mark.parametrize("shape", [(700, 550), (90, 400), (300, 12)])
def test_adaptive_svd_agrees_with_truncated_svd(shape, form):
    X = sp.random_array(shape, density=0.2, rng=0).toarray() * np.arange(1, shape[1] + 1) ** -0.4
    theirs = TruncatedSVD(6, algorithm="arpack")
    ours = AdaptiveSVD(**theirs.get_params())
    assert_allclose(ours.fit_transform(form(X)), scores := theirs.fit_transform(X), atol=1e-4)
    for name in (
        "singular_values_",
        "explained_variance_",
        "explained_variance_ratio_",
        "components_",
    ):
        assert_allclose(getattr(ours, name), getattr(theirs, name), atol=1e-4)
    assert_allclose(ours.inverse_transform(scores), theirs.inverse_transform(scores), atol=1e-4)


@pytest.mark.parametrize("wanted", [3, "mle"])
@pytest.mark.parametrize("whiten", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_it_takes_pcas_arguments_and_has_its_methods(wanted, whiten, seed):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(60, 9)) * 0.8 ** np.arange(9) + rng.normal(size=(60, 9)) * 0.5
    theirs = PCA(wanted, whiten=whiten, svd_solver="full").fit(X)
    ours = AdaptivePCA(**theirs.get_params()).fit(X)
    assert {name for name in dir(theirs) if name[0] != "_"} <= set(dir(ours))
    assert ours.n_components_ == theirs.n_components_
    assert_allclose(ours.get_covariance(), theirs.get_covariance(), atol=1e-9)
    assert_allclose(ours.get_precision(), theirs.get_precision(), atol=1e-8)
