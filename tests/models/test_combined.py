"""`adacf.fit`: one model for lists and ratings, in Python and on the command line."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import click_frame, genre_table, order_frame, rating_frame, rmse

import adacf
from adacf.cli import main

FRAME = rating_frame()
PAIRS = FRAME[::50]


@pytest.fixture
def run(capsys):
    def command(line, status=0):
        assert main(line.split()) == status
        return capsys.readouterr()

    return command


def test_it_is_both_models_in_one_file():
    FRAME.to_csv("r.csv", index=False)
    adacf.fit("r.csv").save("model.npz")
    ranking, bayesian = adacf.RankingCF().fit(FRAME), adacf.BayesianCF().fit(FRAME)
    for model in adacf.fit(FRAME), adacf.load("model.npz"):
        assert model.recommend_many().equals(ranking.recommend_many())
        assert model.similar_items("i1").equals(ranking.similar_items("i1"))
        assert_array_equal(model.predict(PAIRS), bayesian.predict(PAIRS))
        assert_array_equal(model.predict_interval(PAIRS), bayesian.predict_interval(PAIRS))
        assert model.predict_new({"i1": 5}, "i2") == bayesian.predict_new({"i1": 5}, "i2")
        assert model.validation_["rmse"] == bayesian.validation_["rmse"]


def test_other_data_gets_lists_alone_and_the_readers_options():
    clicks = click_frame().rename(columns={"user": "who"})
    assert type(adacf.fit(clicks, user="who")) is adacf.RankingCF
    with pytest.raises(TypeError, match="read already"):
        adacf.fit(adacf.read_ratings(FRAME), user="who")


def test_an_update_reaches_the_predictions():
    train, test = adacf.split(FRAME)
    frame, newcomers = train.to_frame(), [f"u{n}" for n in range(12)]
    is_late = frame.user.isin(newcomers) | (frame["item"] == "i0")
    model, held = adacf.fit(frame[~is_late]), test.take(test.user_ids.isin(newcomers)[test.users])
    held = held.take(held.item_ids[held.items] != "i0")
    bystanders = frame[~frame.user.isin(frame.user[is_late])]
    before = model.predict(bystanders)
    model.partial_fit(frame[is_late]).save("model.npz")
    assert rmse(model, held) < 1.1 * rmse(adacf.BayesianCF().fit(frame), held)
    of_new_item = frame[frame["item"] == "i0"]
    assert model.predict(of_new_item).mean() == pytest.approx(of_new_item.rating.mean(), abs=0.1)
    assert_allclose(model.predict(bystanders), before, atol=0.01)
    assert_allclose(adacf.load("model.npz").predict(PAIRS), model.predict(PAIRS), atol=1e-5)


def test_added_items_reach_both():
    rated = click_frame().assign(rating=lambda f: 1 + f["item"] % 6 * 0.7 + f.user % 2 * 0.5)
    table = genre_table(312)[["item", "genre"]]
    model = adacf.fit(rated, item_features=table[:300]).add_items(table[300:])
    assert np.diff(model.predict(0, [300, 305]))[0] > 2
    assert {*model.recommend(0, items=[300, 305])["item"]} == {300, 305}


def test_every_command_works_on_it(run):
    FRAME.to_csv("r.csv", index=False)
    FRAME[:20].assign(user="new").to_csv("more.csv", index=False)
    printed = run("fit r.csv -o m.npz").out
    assert all(part in printed for part in ("do not come back to items", "nDCG", "RMSE"))
    for asked in "--all", "--new-user i3=5 i4", "--similar-to i3", "--user u1 --explain i3":
        assert run(f"recommend m.npz {asked}").out == run(f"recommend r.csv {asked}").out
    run("update m.npz more.csv -o m.npz")
    predicted = run("predict m.npz more.csv --interval")
    assert "unknown" not in predicted.err
    assert pd.read_csv(io.StringIO(predicted.out)).eval("low < high").all()
    assert "RMSE" in run("evaluate m.npz more.csv").out


def test_a_shop_on_the_command_line(run):
    (frame := order_frame()).to_csv("o.csv", index=False)
    found = run("evaluate o.csv")
    assert "the test is each user's latest 20%" in found.err
    assert all(p in found.out for p in ("own most frequent", "recent pop", "new to the user, for"))
    assert "new to the user" in run("fit o.csv -o m.npz").out
    assert pd.read_csv(io.StringIO(run("recommend m.npz --all --new-only").out)).merge(frame).empty
    assert "unknown" not in run("recommend m.npz --user 7.0").err
    for asked in "--user 7 --exclude POSTAGE", "--new-user 3 POSTAGE":
        assert "'POSTAGE' is unknown" in run(f"recommend m.npz {asked}", 1).err


def test_a_random_split_of_ones_own_is_fitted_without_its_times(run):
    frame = click_frame().assign(time=lambda f: f.index)
    is_test = np.random.default_rng(0).random(len(frame)) < 0.2
    frame[~is_test].to_csv("a.csv", index=False)
    frame[is_test].to_csv("b.csv", index=False)
    assert run("evaluate a.csv b.csv").out == run("evaluate a.csv b.csv --no-time").out


def test_a_model_of_ratings_alone_needs_a_rating_for_each_item(run):
    adacf.BayesianCF().fit(FRAME).save("m.npz")
    assert "ITEM=RATING" in run("recommend m.npz --new-user i3", 1).err
