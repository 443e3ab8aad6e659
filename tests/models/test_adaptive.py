import numpy as np
import pytest
from numpy.testing import assert_allclose
from samples import rating_frame

from adacf import AdaptiveCF, Ratings
from adacf.evaluation.paper_split import split


@pytest.mark.parametrize("shape", [(60, 40), (40, 60)])
def test_predictions_are_algorithm_4_on_the_exact_svd(shape):
    train, validation, test = split(Ratings.from_frame(rating_frame(*shape, density=0.6)))
    A = train.to_matrix().toarray()
    model = AdaptiveCF(block_size=40, max_rank=6).fit(train, validation)
    _, s, Vt = np.linalg.svd(A)
    T = np.sqrt(s[:6, None]) * Vt[:6]
    T /= np.linalg.norm(T, axis=0)
    expected = [
        np.average(A[i, A[i] > 0], weights=T[:, j] @ T[:, A[i] > 0])
        for i, j in zip(test.users, test.items, strict=True)
    ]
    pairs = test.to_frame()
    assert_allclose(model.predict(pairs.user, pairs.item), np.clip(expected, 0.5, 5), atol=1e-3)


@pytest.mark.parametrize("predictor", ["printed", "released"])
def test_algorithm_5_keeps_the_best_rank_and_stops_after_its_patience(predictor):
    train, validation, _ = split(Ratings.from_frame(rating_frame()))
    model = AdaptiveCF(predictor=predictor, block_size=3, patience=4).fit(train, validation)
    best = model.curve_.loc[model.curve_.mae.idxmin()]
    assert (model.rank_, model.validation_["mae"]) == (best["rank"], best.mae)
    assert model.curve_["rank"].tolist() == list(range(3, model.rank_ + 13, 3))
