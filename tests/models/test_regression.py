"""RankingCF's regression on the ratings' values, against EASE's closed form."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import rating_frame

from adacf import RankingCF
from adacf.models.ranker.groups import regression

FRAME = rating_frame(90, 140)


def group_of(model):
    groups = model.fitted.scorer.features.groups
    return next((group for group in groups if isinstance(group, regression.Regression)), None)


@pytest.mark.parametrize("rank", [64, 90])
def test_its_features_are_eases_scores(rank, monkeypatch):
    """At rank 90 the factors come from the SVD, and at 64 from the users' Gram matrix."""
    monkeypatch.setattr(regression, "RANK", rank)
    monkeypatch.setattr(regression, "to_8_bits", lambda factors: factors)
    model = RankingCF().fit(FRAME)
    features = model.fitted.scorer.features
    pairs = features.corpus.pairs
    X = pairs.matrix(pairs.values**2).toarray().astype(float)
    X /= np.sqrt(np.mean(X[X > 0] ** 2))
    P = np.linalg.inv(X.T @ X + np.sqrt(len(FRAME)) * np.eye(140))
    lists, found = features.candidates(features.graph.queries(pairs))
    level = found[
        ..., features.layout.names(len(features.graph.edges) - 1).index("regression_level")
    ]
    expected = np.take_along_axis(-X @ P / np.diag(P), lists, axis=1)
    assert_allclose(level[lists >= 0], np.log1p(100 * expected.clip(0))[lists >= 0], atol=0.03)


def test_it_is_left_out_of_sparse_ratings_and_of_interactions():
    assert group_of(RankingCF().fit(FRAME)) is not None
    assert group_of(RankingCF().fit(FRAME.groupby("user").head(5))) is None
    assert group_of(RankingCF().fit(FRAME.drop(columns="rating"))) is None
    assert group_of(RankingCF(without="regression").fit(FRAME)) is None


def test_the_ratings_unit_does_not_matter():
    plain, scaled = (
        group_of(RankingCF().fit(FRAME.assign(rating=FRAME.rating * k))) for k in (1, 20)
    )
    assert_allclose(plain.factors, scaled.factors, atol=0.01)
