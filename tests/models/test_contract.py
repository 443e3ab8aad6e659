"""What every model that predicts ratings must do, beyond test_lists.py."""

import pickle
import tracemalloc
from functools import partial

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import AWKWARD, SMALL, rating_frame, rmse

import adacf
from adacf.evaluation.paper_split import split
from adacf.models import fitted
from adacf.models.lookup import UnknownIdWarning

pytestmark = pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
MODELS = {
    "printed": partial(adacf.AdaptiveCF, block_size=4),
    "released": partial(adacf.AdaptiveCF, block_size=4, predictor="released"),
    "bayesian": adacf.BayesianCF,
}
FRAMES = {"tall": rating_frame(), "wide": rating_frame(70, 130)}


@pytest.fixture(scope="module", params=MODELS)
def make(request):
    return MODELS[request.param]


@pytest.fixture(scope="module", params=FRAMES)
def parts(request):
    return split(adacf.Ratings.from_frame(FRAMES[request.param]))


@pytest.fixture(scope="module")
def model(make, parts):
    return make().fit(parts.train, validation=parts.validation)


def history(parts, user):
    return parts.train.to_frame().query("user == @user").set_index("item")["rating"]


def test_beats_the_mean(model, parts):
    assert rmse(model, parts.test) < 0.97 * parts.test.values.std()
    assert model.validation_["rmse"] == pytest.approx(rmse(model, parts.validation))


def test_a_seed_gives_one_model_from_any_container(make, model, parts):
    pairs = parts.test.to_frame()
    expected = model.predict(pairs.user, pairs.item)
    assert_array_equal(
        make().fit(parts.train, parts.validation).predict(pairs.user, pairs.item), expected
    )
    by_index = make().fit(parts.train.to_matrix(), parts.validation.to_matrix())
    assert_allclose(by_index.predict(parts.test.users, parts.test.items), expected, atol=1e-4)


def test_validation_is_not_trained_on(model, parts):
    assert model.data.raw.nnz == len(parts.train)


def test_without_validation_every_rating_is_used(make):
    frame = FRAMES["tall"]
    model = make().fit(frame)
    assert (model.data.raw.nnz, model.validation_["count"]) == (len(frame), len(frame) // 20)


def test_ids_match_by_their_text(make):
    frame = FRAMES["tall"].assign(user=lambda f: f.user.str[1:].astype(int))
    model = make().fit(frame)
    assert len(set(model.predict([7, "7", 7.0, np.int8(7)], "i3"))) == 1
    assert model.predict("007", "i3") == model.predict("nobody", "i3") != model.predict(7, "i3")


def test_unknown_ids_are_counted_and_get_what_is_known(model):
    with pytest.warns(UnknownIdWarning, match="3 of 3 user ids"):
        predictions = model.predict(["?"] * 3, ["i1", "i2", "i3"])
    assert len(set(predictions)) == 3
    assert 2.5 < model.predict("?", "?")[0] < 4
    assert model.predict([], []).shape == (0,)


def test_recommend_is_the_best_of_predict(model, parts):
    unrated = model.item_ids_.difference(history(parts, "u3").index)
    everything = model.recommend("u3", n=10_000)
    assert sorted(everything["item"]) == sorted(unrated)
    assert everything.score.is_monotonic_decreasing
    assert_allclose(everything.score, model.predict("u3", everything["item"]), atol=1e-3)
    rest = model.recommend("u3", n=5, exclude=[*everything["item"][:2], "unknown"])
    assert rest["item"].tolist() == everything["item"][2:7].tolist()
    assert model.recommend("u3", exclude=unrated).empty


def test_recommend_many_agrees_across_batches(model, monkeypatch):
    monkeypatch.setattr(fitted, "SCORES_PER_BATCH", 1000)
    lists = model.recommend_many(n=3)
    assert lists.user.tolist() == model.user_ids_.repeat(3).tolist()
    assert_allclose(lists.query("user == 'u50'").score, model.recommend("u50", 3).score, atol=1e-3)
    assert model.recommend_many([]).empty


def test_an_item_with_one_rating_does_not_head_a_list(make):
    loved_once = pd.DataFrame({"user": "u1", "item": [f"rare{n}" for n in range(30)], "rating": 5})
    model = make().fit(pd.concat([FRAMES["tall"], loved_once]))
    assert not model.recommend_many(n=10)["item"].str.startswith("rare").any()


def test_a_new_user_resembles_the_known_user_with_those_ratings(model, parts):
    ratings, items = history(parts, "u3"), model.item_ids_
    assert np.corrcoef(model.predict_new(ratings, items), model.predict("u3", items))[0, 1] > 0.9
    assert not set(model.recommend_new(ratings.to_dict())["item"]) & set(ratings.index)
    assert_allclose(model.predict_new({}, items), model.predict("?", items), atol=1e-5)
    assert_allclose(model.recommend_new({}).score, model.recommend("?").score, atol=1e-5)


def test_a_copy_of_an_item_is_most_similar(make):
    frame = FRAMES["tall"]
    model = make().fit(pd.concat([frame, frame.query("item == 'i5'").assign(item="copy")]))
    assert model.similar_items("i5", 3)["item"][0] == "copy"
    with pytest.raises(ValueError, match="unknown"):
        model.similar_items("?")


def test_an_effect_is_what_leaving_the_rating_out_changes(model, parts):
    ratings = history(parts, "u3")
    target = model.recommend("u3", 30)["item"].iloc[-1]
    whole = model.predict_new(ratings, target)[0]
    for item, rating, effect in model.explain("u3", target, 3).itertuples(index=False):
        assert rating == ratings[item]
        assert effect == pytest.approx(
            whole - model.predict_new(ratings.drop(item), target)[0], abs=1e-3
        )


def test_saving_and_pickling_change_nothing(model, tmp_path):
    model.save(tmp_path / "model")
    users, items = np.meshgrid([*model.user_ids_, "?"], [*model.item_ids_, "?"])
    for copy in adacf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert_array_equal(
            copy.predict(users.ravel(), items.ravel()), model.predict(users.ravel(), items.ravel())
        )
        assert copy.recommend_new({"i1": 5}).equals(model.recommend_new({"i1": 5}))
        assert copy.curve_.equals(model.curve_)
        assert repr(copy) == repr(model)


@pytest.mark.filterwarnings("ignore:the ratings")
@pytest.mark.parametrize("name", AWKWARD)
@pytest.mark.parametrize("strangers", [False, True])
def test_awkward_ratings(make, name, strangers, tmp_path):
    frame = AWKWARD[name]
    validation = frame.iloc[:3].assign(user="stranger") if strangers else None
    make().fit(frame, validation).save(tmp_path / "model")
    model, (user, item, rating) = adacf.load(tmp_path / "model"), frame.iloc[0]
    predictions = np.concatenate(
        [
            model.predict([*frame.user, "stranger"], [*frame["item"][::-1], "?"]),
            model.recommend_many().score,
            model.recommend_new({item: rating}).score,
        ]
    )
    assert ((frame.rating.min() <= predictions) & (predictions <= frame.rating.max())).all()
    assert np.isfinite([*model.explain(user, item).effect, *model.similar_items(item).score]).all()


def test_a_rating_of_zero_counts(make):
    frame = FRAMES["tall"].assign(rating=lambda f: np.where(f.user == "u1", 0, f.rating))
    model = make().fit(frame)
    assert not set(model.recommend("u1", 999)["item"]) & set(frame.query("user == 'u1'")["item"])
    assert model.predict("u1", model.item_ids_).mean() < frame.rating.mean() - 0.1


def test_mistakes(make, model):
    with pytest.raises(ValueError, match="not fitted"):
        make().predict([1], [1])
    with pytest.raises(ValueError, match="no ratings"):
        make().fit(SMALL.iloc[:0])
    with pytest.raises(TypeError, match="read_ratings"):
        make().fit("ratings.csv")
    with pytest.raises(ValueError, match="2 users but 3 items"):
        model.predict([1, 2], [1, 2, 3])
    with pytest.raises(ValueError, match="n must be"):
        model.recommend("u1", n=-1)


def test_lists_for_all_never_hold_all_scores(monkeypatch):
    monkeypatch.setattr(fitted, "SCORES_PER_BATCH", 10_000)
    model = adacf.AdaptiveCF(max_rank=4).fit(rating_frame(800, 2000, 0.01))
    tracemalloc.start()
    model.recommend_many()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 800 * 2000 * 4 / 3


def test_predict_takes_a_table_of_pairs(model, parts):
    pairs = pd.concat([parts.test.to_frame()] * 2)
    expected = model.predict(pairs.user, pairs["item"])
    assert_array_equal(
        model.predict(pairs.rename(columns={"item": "movieId"}).iloc[:, ::-1]), expected
    )


@pytest.mark.parametrize(("name", "cause"), [("constant", "all equal"), ("skewed", "like counts")])
def test_what_is_not_ratings_points_to_ranking(make, name, cause):
    with pytest.warns(UserWarning, match=f"{cause}.*RankingCF"):
        make().fit(AWKWARD[name])
