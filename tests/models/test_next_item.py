"""RankingCF with `horizon="next"` and `include_seen`."""

import pickle

import numpy as np
import pandas as pd
import pytest
from samples import AWKWARD, click_frame, order_frame, walk_frame
from sklearn.base import clone

import adacf
from adacf import RankingCF
from adacf.cli import main
from adacf.models.ranker import folds

pytestmark = pytest.mark.filterwarnings("ignore::adacf.RatingsFileWarning")


@pytest.fixture(scope="module")
def walks():
    train, test = adacf.split(walk_frame(), by="leave-one-out")
    return RankingCF(horizon="next").fit(train), train, test


@pytest.fixture(scope="module")
def orders():
    train, test = adacf.split(order_frame(), by="leave-one-out")
    return RankingCF(horizon="next", include_seen=True).fit(train), train, test


def test_it_learns_what_comes_next(walks):
    model, train, test = walks
    first = [
        adacf.evaluate(m, test, [1])["hit_rate@1"]
        for m in (model, RankingCF(horizon=None).fit(train))
    ]
    assert model.uses_order_
    assert first[0] > max(0.72, first[1])


def test_a_live_session_is_read_in_its_order(walks):
    model, train, _ = walks
    assert model.recommend_new([80, 81, 40, 41])["item"][0] == 42
    assert model.recommend_new([40, 41, 80, 81])["item"][0] == 82
    assert model.recommend_new([40, 41, 80, 81, 41])["item"][0] == 42
    own = train.to_frame(times=True).query("user == 7")
    for history in own["item"].tolist(), own[::-1]:
        assert model.recommend_new(history, 30).equals(model.recommend(7, 30))


def test_the_last_item_explains_the_next(walks):
    model, train, _ = walks
    last = train.to_frame().query("user == 7")["item"].iloc[-1]
    reasons = model.explain(7, (last + 1) % 120, n=99)
    assert reasons["item"][0] == last
    assert reasons.effect.clip(lower=0).sum() == pytest.approx(1)


def test_where_order_says_nothing_it_is_the_default_model():
    frame = click_frame().assign(time=np.random.default_rng(0).random(6000))
    model = RankingCF(horizon="next").fit(frame)
    assert not model.uses_order_
    assert model.recommend_many().equals(RankingCF().fit(frame).recommend_many())
    assert (model.recommend_new([2, 8, 14])["item"] % 6 == 2).all()


def test_ids_give_nothing_away():
    """All items are alike, but a lower id is that of an earlier user's test item."""
    frame = pd.DataFrame(
        [(u, i, t) for u in range(60) for t, i in enumerate([0, u + 1])],
        columns=["user", "item", "time"],
    )
    best = RankingCF(horizon="next", without="learning").fit(frame).recommend_new([0], 30)["item"]
    assert 20 < best.mean() < 41


@pytest.mark.parametrize("goal", [{"horizon": "next"}, {}, {"without": "times"}])
def test_it_recommends_what_is_bought_again(orders, goal):
    _, train, test = orders
    model = RankingCF(include_seen=True, **goal).fit(train)
    assert adacf.evaluate(model, test, [3])["precision@3"] > 0.7
    assert model.explain(3, staple := model.recommend(3)["item"][0])["item"][0] == staple
    items = [item for order in range(4) for item in (5, *range(20 + 4 * order, 24 + 4 * order))]
    session = pd.DataFrame({"item": items, "time": 1.7e9 + 3e6 * (np.arange(20) // 5)})
    assert model.recommend_new(session)["item"][0] == 5
    assert sorted(model.recommend(3, 999)["item"]) == sorted(model.item_ids_)


def test_counts_stand_for_repeats(orders):
    _, train, test = orders
    plays = train.events.to_frame().groupby(["user", "item"]).size().reset_index(name="plays")
    assert adacf.evaluate(RankingCF(include_seen=True).fit(plays), test, [3])["precision@3"] > 0.65


def test_data_without_repeats_or_times_says_so():
    with pytest.warns(UserWarning, match="no user has had an item twice"):
        RankingCF(include_seen=True).fit(click_frame(40))
    with pytest.raises(ValueError, match=r"needs times.*--time-column"):
        RankingCF(horizon="next").fit(click_frame(40))
    with pytest.raises(ValueError, match="horizon must be"):
        RankingCF(horizon="soon")


@pytest.mark.parametrize("name", ["walks", "orders"])
def test_saved_copied_and_threaded_models_agree(name, request, tmp_path):
    model, train, _ = request.getfixturevalue(name)
    model.save(tmp_path / "model")
    copies = adacf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))
    for other in *copies, clone(model).set_params(threads=2).fit(train):
        assert other.recommend_many().equals(model.recommend_many())
        assert other.recommend_new([3, 4, 3]).equals(model.recommend_new([3, 4, 3]))


def test_given_validation_is_each_users_next_basket(walks):
    train, later = adacf.split(walks[1], 0.2, by="time")
    model = RankingCF(horizon="next").fit(train, later)
    assert (model.validation_["count"], model.uses_order_) == (60, True)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("times", ["rising", "equal"])
@pytest.mark.parametrize("include_seen", [False, True])
@pytest.mark.parametrize("name", AWKWARD)
def test_awkward_data(name, include_seen, times, tmp_path):
    frame = AWKWARD[name].assign(time=np.arange(len(AWKWARD[name])) * (times == "rising"))
    horizon = "next" if times == "rising" else "auto"  # which equal times would stop
    RankingCF(horizon=horizon, include_seen=include_seen).fit(frame).save(tmp_path / "model")
    model = adacf.load(tmp_path / "model")
    for listed in (
        model.recommend_many(),
        model.recommend_many(["?"]),
        model.recommend_new(frame["item"][:2]),
    ):
        assert np.isfinite(listed["score"]).all()


def test_the_command_line(tmp_path, capsys):
    walk_frame().to_csv(data := str(tmp_path / "walks.csv"), index=False)
    assert main(["fit", data, "--horizon", "next", "-o", saved := str(tmp_path / "m.npz")]) == 0
    assert "order matters" in capsys.readouterr().out
    assert main(["recommend", saved, "--new-user", "40", "41", "80", "41", "-n", "1"]) == 0
    assert capsys.readouterr().out.splitlines()[1].startswith("42,")
    assert main(["recommend", saved, "--user", "1", "--include-seen"]) == 1
    assert "fitted without --include-seen" in capsys.readouterr().err


def test_short_sessions_are_held_out_whole(monkeypatch):
    """So that no example's own beginning is in the graph that describes it."""
    walks = walk_frame(length=5)
    sessions = pd.concat([walks, walks[walks["time"] == 2].assign(time=6)])
    made, fold = [], folds.Fold
    monkeypatch.setattr(folds, "Fold", lambda *a, **k: made.append(fold(*a, **k)) or made[-1])
    RankingCF().fit(sessions)
    lengths = made[0].corpus.histories.lengths
    assert set(lengths) == {1, 6}  # a first click stays, which is in no pair
    assert made[0].relevant.shape[0] == 5 * np.count_nonzero(lengths == 1)
