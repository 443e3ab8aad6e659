import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame
from twins import gradient

import adacf
from adacf.models.ranker import features as generator
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.network import Examples, Network, softmax

TRAIN, TEST = adacf.split(click_frame())


@pytest.fixture(scope="module")
def model():
    return adacf.RankingCF().fit(TRAIN)


def test_it_beats_popularity_and_says_so(model):
    scores = adacf.evaluate(model, TEST)
    assert scores["ndcg"] > 2 * scores["popular_ndcg"]
    assert model.validation_["ndcg"] > 2 * model.validation_["popular_ndcg"]
    assert model.rank_ in model.curve_["rank"].tolist()
    assert model.data.raw.nnz == len(TRAIN)


def test_a_list_is_a_function_of_the_history(model):
    history = TRAIN.to_frame().query("user == 7")["item"]
    for given in history, history.tolist()[::-1], history.to_numpy(), history.to_frame():
        assert model.recommend_new(given, 30).equals(model.recommend(7, 30))


def test_a_new_user_gets_their_genre_and_is_told_why(model):
    assert (model.recommend_new([2, 8, 14])["item"] % 6 == 2).all()
    assert (model.similar_items(2, 5)["item"] % 6 == 2).all()
    reasons = model.explain(8, model.recommend(8)["item"][0], n=99)
    assert (reasons["item"][:3] % 6 == 2).all()
    assert reasons.effect.is_monotonic_decreasing
    assert reasons.effect.clip(lower=0).sum() == pytest.approx(1)


def test_an_empty_history_gets_the_popular_items(model):
    counts = TRAIN.to_frame()["item"].value_counts()
    assert counts[model.recommend_new([], 10)["item"]].tolist() == counts[:10].tolist()


def test_a_long_list_goes_on_beyond_the_candidates(model, monkeypatch):
    monkeypatch.setattr(generator, "CANDIDATES", 10)
    whole = model.recommend(7, 10_000)
    assert len(whole) == len(model.item_ids_) - (TRAIN.to_frame().user == 7).sum()
    assert whole.score.is_monotonic_decreasing
    assert whole[:10].equals(model.recommend(7, 10))
    assert (whole["item"][10:25] % 6 == 1).mean() > 0.8


def test_threads_do_not_change_the_lists(model):
    assert adacf.RankingCF(threads=2).fit(TRAIN).recommend_many().equals(model.recommend_many())


def test_it_ranks_what_users_like_and_not_just_what_they_open():
    frame = click_frame()
    frame["rating"] = np.where(frame["item"] // 6 % 2, 1, 5)
    assert (adacf.RankingCF().fit(frame).recommend_many(n=5)["item"] // 6 % 2).mean() < 0.02


def test_heavy_counts_do_no_harm():
    plays = TRAIN.to_frame().assign(rating=np.random.default_rng(0).lognormal(3, 2, len(TRAIN)))
    model = adacf.RankingCF().fit(plays)
    scores = adacf.evaluate(model, TEST)
    assert (model.data.meaning, scores["ndcg"] > 2 * scores["popular_ndcg"]) == ("counts", True)


def test_with_times_it_follows_the_latest_taste(tmp_path):
    """Every user moves on to an unrelated genre."""
    later = click_frame(seed=1).assign(
        user=lambda f: np.random.default_rng(0).permutation(400)[f.user]
    )
    frame = pd.concat([click_frame(), later]).drop_duplicates()
    train, test = adacf.split(frame.assign(time=np.arange(len(frame))), by="time")
    timed, blind = (adacf.RankingCF(without=part).fit(train) for part in (None, "times"))
    assert adacf.evaluate(timed, test)["ndcg"] > 1.3 * adacf.evaluate(blind, test)["ndcg"]
    timed.save(tmp_path / "model")
    history = train.to_frame(times=True).query("user == 7")
    assert adacf.load(tmp_path / "model").recommend_new(history).equals(timed.recommend(7))
    assert (timed.recommend_new([2, 8, 14], 5)["item"] % 6 == 2).all()


def test_given_validation_never_joins_the_histories():
    model = adacf.RankingCF().fit(TRAIN, TEST)
    assert model.data.raw.nnz == len(TRAIN)
    assert (
        model.validation_["count"]
        == (model.user_ids_.get_indexer(TEST.to_frame().user) % 5 == 0).sum()
    )


def test_the_gradient_is_that_of_the_log_likelihood():
    rng = np.random.default_rng(0)
    batch = Examples(rng.normal(size=(4, 6, 3)), rng.random((4, 6)) < 0.3, rng.normal(size=(4, 6)))
    network = Network(*(rng.normal(size=shape) for shape in (3, (2, 3), 2, 2)))

    def loss():
        return -np.log(
            softmax(network.scores(batch.features) + batch.log_weights)[batch.hits]
        ).sum()

    for array, slopes in zip(network, gradient(network, batch), strict=True):
        for place in np.ndindex(array.shape):
            before = loss()
            array[place] += 1e-7
            assert (loss() - before) / 1e-7 == pytest.approx(slopes[place], abs=1e-4)


def test_ages_count_the_later_entries_and_ties_share():
    rows = Histories(np.array([0, 4, 4, 6]), np.arange(6), 6, times=np.array([5.0, 1, 5, 9, 9, 2]))
    assert_allclose(rows.ages(), [1.5, 3, 1.5, 0, 0, 1])
    assert rows.select(np.array([2, -1, 1, 0])).items.tolist() == [4, 5, 0, 1, 2, 3]
