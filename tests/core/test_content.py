"""The kernels for item features against dense NumPy."""

import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose
from sklearn.preprocessing import normalize

from adacf.models.ranker import content_index as content
from adacf.models.ranker import term_model
from adacf.models.ranker.corpus import Corpus, Signals
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.histories import Histories


def vectors(seed, items=90):
    rng = np.random.default_rng(seed)
    return sp.csr_array(
        normalize(rng.random((items, 40)) * (rng.random((items, 40)) < 0.15)), dtype=np.float32
    )


@pytest.mark.parametrize("seed", range(3))
def test_neighbours_are_the_nearest_known_items(seed, monkeypatch):
    monkeypatch.setattr(content, "NEIGHBOURS", 7)
    X = vectors(seed)
    found = (
        content.ContentIndex.of(X[:70], 2).extended(X[70:], np.arange(90) < 70, 1).nearest.toarray()
    )
    cosines = (X @ X.T).toarray() * (np.arange(90) < 70) * (1 - np.eye(90))
    assert_allclose(found[found > 0], cosines[found > 0], atol=1e-5)
    assert_allclose(np.sort(found)[:, -7:], np.sort(cosines)[:, -7:], atol=1e-3)


def test_short_postings_still_find_most_neighbours(monkeypatch):
    monkeypatch.setattr(content, "NEIGHBOURS", 7)
    exact = content.ContentIndex.of(X := vectors(0, 600), 1).nearest
    monkeypatch.setattr(content, "ITEMS_MET", 200)
    assert 0.9 < content.ContentIndex.of(X, 1).nearest.sum() / exact.sum() < 1


def test_content_features():
    R = sp.csr_array((np.random.default_rng(0).random((60, 90)) < 0.2) & (np.arange(90) < 70))
    pairs = Histories(R.indptr.astype(np.int64), R.indices, 90)
    index = content.ContentIndex.of(X := vectors(0), 1)
    features = FeatureSet.fit(Corpus.of(Signals(content=True), pairs, content=index), 0, 1)
    graph, (described,) = features.graph, features.others
    names, near = features.layout.names(features.bands), index.nearest.toarray()
    lists = features.candidates(graph.queries(pairs))
    for user, (items, table) in enumerate(zip(*lists, strict=True)):
        found, items, own = (
            dict(zip(names, table[items >= 0].T, strict=True)),
            items[items >= 0],
            R[[user]].indices,
        )
        weights, is_new = graph.damping[own] / graph.damping[own].sum(), items >= 70
        D, cubes = X.toarray(), np.maximum(near, near.T) ** 3
        expected = {
            "mean": 20 * D @ D.T,
            "terms": 1000 * D / (np.square(D[:70]).sum(0) + 5) @ D.T,
            "cube": 1000 * cubes / (cubes[:70].sum(0) + 1e-3),
            "sixth": 1000 * cubes**2 / (np.square(cubes[:70]).sum(0) + 1e-6),
        }
        for name, M in expected.items():
            assert_allclose(
                found[f"content_{name}_damped"], np.log1p(weights @ M[own][:, items]), atol=0.01
            )
        flat = graph.damping[own] ** 0.2 / (graph.damping[own] ** 0.2).sum()
        bilinear = 1000 * flat @ D[own] @ described.term_model.affinities @ D[items].T
        assert_allclose(
            found["content_bilinear"], np.sign(bilinear) * np.log1p(abs(bilinear)), atol=0.01
        )
        assert_allclose(found["content_nearest"], cubes[own][:, items].max(0) ** 0.5, atol=1e-5)
        assert len(set(items)) == len(items)
        assert is_new.sum() == 20
        assert_allclose(found["content_is_new"], is_new)
        assert_allclose(found["log_position"][is_new], np.log(np.arange(1, 21)), atol=1e-6)
        assert not found["item_log_count"][is_new].any()


@pytest.mark.parametrize("seed", range(3))
def test_the_bilinear_model_against_a_loop_over_pairs(seed, monkeypatch):
    monkeypatch.setattr(term_model, "MOST_TERMS", 25)
    R = (np.random.default_rng(seed).random((60, 90)) < 0.2) & (np.arange(90) < 70)
    model = term_model.TermModel.of(X := vectors(seed), sp.csr_array(R, dtype=np.float32))
    sizes = np.square(X[:70].toarray()).sum(0)
    assert set(model.common_terms) == set(np.argsort(-sizes)[:25])
    X, users, pairs = X[:, model.common_terms].toarray().astype(float), 0, 0
    for own in map(np.flatnonzero, R):
        users += np.outer(X[own].sum(0), X[own].sum(0)) / (len(own) + 1)
        pairs += sum(np.outer(X[a], X[b]) for a in own for b in own if a != b) / (len(own) + 1)
    left, right = users + 0.1 * users.trace() / 25 * np.eye(25), X[:70].T @ X[:70] + 3 * np.eye(25)
    expected = np.linalg.inv(left) @ pairs @ np.linalg.inv(right)
    assert_allclose(model.affinities, expected, rtol=0.005, atol=1e-5)
