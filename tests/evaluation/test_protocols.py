"""Held-out users, sessions, folds and sampled negatives, against plain loops."""

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from samples import click_frame, rating_frame

import adacf
from adacf.cli import main
from adacf.evaluation.negatives import with_negatives

pytestmark = pytest.mark.filterwarnings("ignore")


def events(seed, count=300):
    rng = np.random.default_rng(seed)
    columns = {"user": 30, "item": 12, "time": 25}
    frame = pd.DataFrame({name: rng.integers(end, size=count) for name, end in columns.items()})
    return frame.assign(time=frame.time + 1000 + frame.user % 7)


def by_user(ratings):
    frame = ratings.events.to_frame()
    return {user: sorted(rows["item"]) for user, rows in frame.groupby("user")}


@pytest.mark.parametrize("seed", range(5))
def test_every_prefix_of_the_latest_sessions_asks_for_the_next_basket(seed):
    frame = events(seed).drop_duplicates()
    train, test = adacf.split(frame, 0.3, "sessions")
    ends, tested = frame.groupby("user").time.max(), {*test.to_frame().user}
    assert len(tested) == int(0.3 * len(ends))
    assert not tested & {*train.to_frame().user}
    assert ends[[*tested]].min() >= ends.drop(tested).max()
    expected = [
        (user, sorted(own["item"][own.time < time]), sorted(own["item"][own.time == time]))
        for user, own in frame[frame.user.isin(tested)].groupby("user")
        for time in sorted({*own.time})[1:]
    ]
    histories, targets, owners = adacf.cases(test)
    found = zip(
        test.user_ids[owners], by_user(histories).values(), by_user(targets).values(), strict=True
    )
    assert sorted(found) == sorted(expected)


def test_a_long_session_costs_no_more_than_its_length_times_the_longest_prefix():
    frame = pd.DataFrame({"user": 1, "item": range(1000), "time": range(1000)})
    assert by_user(adacf.cases(frame, "sessions").histories)[998] == [*range(799, 999)]


def test_held_out_users_show_four_fifths_of_their_rows():
    train, test = adacf.split(frame := click_frame(), 0.25, "users")
    (histories, targets, _), rows = adacf.cases(test), by_user(test)
    assert len(rows) == frame.user.nunique() // 4
    assert not rows.keys() & by_user(train).keys()
    for user, asked in by_user(targets).items():
        assert sorted(asked + by_user(histories)[user]) == rows[user]
        assert len(asked) == len(rows[user]) // 5


@pytest.mark.parametrize(("by", "unit"), [("random", None), ("users", "user"), ("items", "item")])
def test_folds_test_every_row_once(by, unit):
    frame = rating_frame()
    parts = [[part.to_frame() for part in pair] for pair in adacf.folds(frame, 4, by)]
    tested = pd.concat(test for _, test in parts)
    assert len(tested) == len(tested.drop_duplicates(["user", "item"])) == len(frame)
    for train, test in parts:
        assert len(pd.concat([train, test]).drop_duplicates(["user", "item"])) == len(frame)
        assert unit is None or not {*train[unit]} & {*test[unit]}


@pytest.mark.parametrize(
    ("count", "by", "cause"),
    [(1, "random", "folds"), (3, "time", "no folds"), (999, "users", "too small")],
)
def test_folds_that_cannot_be(count, by, cause):
    with pytest.raises(ValueError, match=cause):
        adacf.folds(events(0), count, by)


def test_negatives_are_even_among_the_items_that_a_user_lacks():
    known, relevant = (
        sp.csr_array(np.tile(np.isin(range(10), own), (3000, 1))) for own in ([0, 4, 5], [9])
    )
    among = with_negatives(relevant, known, 3, 0).toarray()
    assert among.sum(axis=1).tolist() == [4] * 3000
    assert among.mean(axis=0) == pytest.approx([0, 0.5, 0.5, 0.5, 0, 0, 0.5, 0.5, 0.5, 1], abs=0.04)
    assert with_negatives(relevant, known, 99, 0).sum(axis=1).max() == 7


@pytest.mark.parametrize(("by", "frame"), [("users", click_frame()), ("sessions", events(1, 600))])
def test_evaluate_scores_the_lists_of_single_calls(by, frame):
    train, test = adacf.split(frame, 0.2, by)
    model, (histories, targets, _) = adacf.RankingCF().fit(train), adacf.cases(test)
    shown = histories.events.to_frame(times=True).drop(columns="rating")
    lists = {
        user: model.recommend_new(own.drop(columns="user"), 5)["item"]
        for user, own in shown.groupby("user")
    }
    expected = adacf.score(lists, targets, 5, metrics=["ndcg"])
    found = adacf.evaluate(model, test, 5)
    assert (found["ndcg"], found["users"]) == (pytest.approx(expected["ndcg"]), expected["users"])


def test_as_many_negatives_as_there_are_is_full_ranking_and_fewer_are_easier():
    train, test = adacf.split(click_frame())
    model = adacf.RankingCF().fit(train)
    full, every, few = (adacf.evaluate(model, test, 10, negatives=n) for n in (None, 10_000, 9))
    assert every == pytest.approx(full, rel=1e-3)
    assert few["popular_recall"] > full["popular_recall"]
    assert few["recall"] > full["recall"]


def test_a_test_file_of_held_out_users_has_the_same_cases(capsys):
    click_frame().to_csv("all.csv", index=False)
    assert main(["split", "all.csv", "--by", "users", "-o", "train.csv", "test.csv"]) == 0
    assert main(["evaluate", "train.csv", "test.csv"]) == 1
    assert "--by" in capsys.readouterr().err
    printed = []
    for files in ["all.csv"], ["train.csv", "test.csv"]:
        assert main(["evaluate", *files, "--by", "users"]) == 0
        printed.append(capsys.readouterr().out.splitlines())
    assert printed[0][:3] == printed[1][:3]
