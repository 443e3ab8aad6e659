"""`partial_fit`, and calls from other threads while it runs."""

import pickle
import threading
from copy import copy
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame, genre_table, rating_frame, walk_frame

import adacf
from adacf import RankingCF
from adacf.cli import main
from adacf.models.ranker.item_graph import nearest_items

CLICKS = click_frame()
OLD, NEW = CLICKS[CLICKS.user < 340], CLICKS[CLICKS.user >= 340]


@pytest.fixture(scope="module")
def fitted():
    return RankingCF().fit(OLD)


@pytest.fixture
def model(fitted):
    return copy(fitted)


def history(model, user):
    return model.explain(user, model.item_ids_[0], 999).set_index("item").rating.to_dict()


def test_new_users_do_as_well_as_after_a_refit(model):
    train, test = adacf.split(NEW)
    refitted = RankingCF().fit(pd.concat([OLD, train.to_frame()[["user", "item"]]]))
    assert model.partial_fit(train) is model
    assert adacf.evaluate(model, test)["ndcg"] > 0.9 * adacf.evaluate(refitted, test)["ndcg"]
    own = train.to_frame().query("user == 399")["item"]
    assert model.recommend(399).equals(model.recommend_new(own))


def test_a_new_item_goes_to_the_genre_that_took_it_up(model):
    fans = np.arange(2, 200, 6)
    for user in fans:  # one row at a time
        model.partial_fit(pd.DataFrame({"user": [user], "item": ["fresh"]}))
    told = model.recommend_many(range(200, 340)).query("item == 'fresh'").user
    assert len(told) > 15
    assert np.mean(told % 6 == 2) > 0.8
    assert (model.similar_items("fresh", 5)["item"].astype(int) % 6 == 2).all()
    assert "fresh" not in set(model.recommend(2, 999)["item"])


@pytest.mark.parametrize("seed", range(3))
def test_grown_items_get_the_neighbours_of_a_fit_and_join_theirs(seed):
    first, later = adacf.split(click_frame(seed=seed, users=80), 0.3, seed=seed)
    model = RankingCF(without="learning").fit(first)
    old = model.fitted.scorer.features.graph
    before, known = old.matrix.toarray(), len(model.item_ids_)
    counts = np.pad(old.counts, (0, 300))
    features = model.partial_fit(later).fitted.scorer.features
    graph = features.graph
    grown, P = graph.counts != counts[: len(graph.counts)], graph.matrix.toarray()
    expected = nearest_items(features.corpus.pairs, graph.counts, 0, 1)[0].toarray()
    assert 0 < grown[:known].sum() < known
    assert_allclose(P[grown], expected[grown], rtol=0.005)
    assert_allclose(P[:, grown], expected[:, grown], rtol=0.005)
    same = np.ix_(*[np.flatnonzero(~grown)] * 2)
    assert (P[same] == before[same]).all()
    assert np.count_nonzero(P) == len(graph.neighbours.weights) == len(graph.neighbours.shared)


def test_ratings_are_replaced_and_counts_add_up():
    frame = rating_frame(30, 20)
    user, item, old = frame.iloc[0]
    rated = RankingCF().fit(frame).partial_fit(frame[:1].assign(rating=0.5))
    assert (old != 0.5, history(rated, user)[item]) == (True, 0.5)
    counts = frame.drop(columns="rating").assign(quantity=np.arange(len(frame)) % 7 + 2)
    counted = RankingCF().fit(counts).partial_fit(counts[:1].assign(quantity=3))
    assert history(counted, user)[item] == 5
    assert history(counted.partial_fit(counts.iloc[[0, 0], :2]), user)[item] == 7
    returned = adacf.Ratings.from_frame(counts[:1].assign(quantity=-7), duplicates="keep")
    assert item not in history(counted.partial_fit(returned), user)


def test_counts_without_times_take_updates_of_known_users():
    counts = CLICKS.assign(quantity=CLICKS.index % 3 + 1)
    model, (user, item, _) = RankingCF(include_seen=True).fit(counts), counts.iloc[0]
    assert history(model.partial_fit(counts[:1].assign(quantity=4)), user)[item] == 5


GOALS = {
    "times": {},
    "next": {"horizon": "next"},
    "repeats": {"include_seen": True},
    "repeats without times": {"include_seen": True, "without": "times"},
}


@pytest.mark.filterwarnings("ignore:no user has had an item twice")
@pytest.mark.parametrize("goal", GOALS)
@pytest.mark.parametrize("with_times", [True, False])
def test_every_kind_of_model_updates_and_loads_alike(goal, with_times, tmp_path):
    model = RankingCF(**GOALS[goal]).fit(walk_frame())
    rows = pd.DataFrame({"user": ["new"] * 3 + [0], "item": [50, 51, 52, 777]})
    model.partial_fit(rows.assign(time=[100, 101, 102, 103]) if with_times else rows)
    assert set(history(model, "new")) == {50, 51, 52}
    assert 777 in history(model, 0)
    if goal == "next":
        assert model.recommend("new", 1)["item"][0] == 53
    model.save(tmp_path / "model")
    for other in adacf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model)):
        assert other.recommend_many().equals(model.recommend_many())


def test_positions_that_start_over_go_on_from_the_users_last():
    walks = walk_frame()
    model = RankingCF(horizon="next").fit(walks.assign(time=walks.groupby("user").cumcount()))
    start = next(n for n in range(110) if not {n, n + 1, n + 2} & set(history(model, 0)))
    model.partial_fit(pd.DataFrame({"user": 0, "item": [start, start + 1], "time": [0, 1]}))
    assert model.recommend(0, 1)["item"][0] == start + 2


def test_items_with_and_without_features_gain_interactions(tmp_path):
    model = RankingCF().fit(OLD[OLD["item"] != 8], item_features=genre_table())
    model.partial_fit(
        pd.DataFrame({"user": [*range(2, 200, 6)] * 2, "item": [8] * 33 + [900] * 33})
    )
    assert 8 in set(model.recommend(302, 20)["item"])
    assert model.similar_items(900, 1)["item"][0] == 8
    model.save(tmp_path / "model")
    assert adacf.load(tmp_path / "model").recommend_many().equals(model.recommend_many())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        (pd.DataFrame({"user": ["a", "b"], "item": ["x", None], "rating": [1, 2]}), "item"),
        (pd.DataFrame({"user": ["a", "b"], "item": ["x", "y"], "rating": [1, "good"]}), "good"),
        (pd.DataFrame({"user": ["a"], "item": ["x"]}), "fitted on ratings"),
        (pd.DataFrame({"user": ["a"], "item": ["x"], "rating": [1e305]}), "on that scale"),
        ("clicks.csv", "must be Ratings"),
    ],
)
@pytest.mark.filterwarnings("ignore:the rows have a rating")
def test_bad_rows_leave_the_model_as_it_was(rows, cause):
    model = RankingCF().fit(rating_frame(30, 20))
    before = model.recommend_many()
    with pytest.raises((ValueError, TypeError), match=cause):
        model.partial_fit(rows)
    assert model.recommend_many().equals(before)


def test_no_rows_and_no_fit(model):
    before = model.recommend_many()
    assert model.partial_fit(NEW[:0]).recommend_many().equals(before)
    assert RankingCF().partial_fit(OLD).recommend_many().equals(before)


def test_a_call_that_an_update_overtakes_ends_on_the_old_model(model, monkeypatch):
    calls = [
        lambda m: m.recommend(7),
        lambda m: m.recommend_many([7, 8]),
        lambda m: m.recommend_new([2, 8]),
        lambda m: m.similar_items([2, 8]),
    ]
    original, expected = RankingCF._request, [call(model) for call in calls]
    for call, answer in zip(calls, expected, strict=True):
        served = copy(model)

        def overtaken(self, *arguments, served=served):
            request = original(self, *arguments)
            served.partial_fit(NEW.assign(item=NEW["item"] + 150))
            return request

        monkeypatch.setattr(RankingCF, "_request", overtaken)
        assert call(served).equals(answer)
        assert served.data.shape > model.data.shape


def test_no_update_is_lost_among_threads(model):
    parts = [NEW[NEW.user % 4 == n] for n in range(4)]
    threads = [threading.Thread(target=model.partial_fit, args=[part]) for part in parts]
    for thread in threads:
        thread.start()
    while any(thread.is_alive() for thread in threads):
        assert len(model.recommend(7)) == 10
    assert model.data.raw.nnz == len(CLICKS)


def test_the_command(fitted, capsys):
    fitted.save("model.npz")
    NEW.to_csv("new.csv", index=False)
    assert main(["update", "model.npz", "new.csv", "-o", "model.npz"]) == 0
    assert "900 rows, with 60 new users" in capsys.readouterr().out
    assert (
        adacf.load("model.npz").recommend(399).equals(copy(fitted).partial_fit(NEW).recommend(399))
    )
    adacf.BayesianCF().fit(rating_frame(20, 15)).save("rater.npz")
    for line, cause in [
        ("rater.npz new.csv -o x", "cannot be updated"),
        ("new.csv new.csv -o x", "not a model"),
        ("model.npz new.csv -o new.csv", "overwrite"),
    ]:
        assert main(["update", *line.split()]) == 1
        assert cause in capsys.readouterr().err


def test_a_file_of_format_2_takes_updates():
    model = adacf.load(Path(__file__).with_name("released") / "v2-ranking.npz")
    model.partial_fit(pd.DataFrame({"user": "new", "item": ["i1", "fresh"], "rating": [5, 4]}))
    assert history(model, "new") == {"i1": 5, "fresh": 4}
    assert "fresh" in set(model.recommend_new(["i1"], 999)["item"])
