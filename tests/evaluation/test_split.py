import warnings
from collections import Counter

import numpy as np
import pandas as pd
import pytest
from samples import rating_frame

import adacf
from adacf.plugins import SPLITTERS

FRAME = rating_frame(density=0.1)


def with_ties(seed):
    return FRAME.assign(time=np.random.default_rng(seed).integers(6, size=len(FRAME)))


def frames(*arguments, **options):
    with warnings.catch_warnings(action="ignore"):
        return [part.to_frame(times=True) for part in adacf.split(*arguments, **options)]


def pairs(frame):
    return set(zip(frame.user, frame["item"], strict=True))


def test_the_random_split_follows_the_stated_rule():
    frame = FRAME.assign(time=1.0)
    order = np.random.default_rng(3).permutation(len(frame))
    train, test = adacf.split(frame, seed=3)
    assert test.to_frame().equals(
        FRAME.iloc[np.sort(order[: len(frame) // 5])]
        .reset_index(drop=True)
        .astype(test.to_frame().dtypes)
    )
    assert (len(train) + len(test), train.times) == (len(frame), None)


def test_the_split_by_time_takes_each_users_latest():
    frame = FRAME.assign(time=np.random.default_rng(0).permutation(len(FRAME)))
    train, test = (
        part.to_frame(times=True).groupby("user").time for part in adacf.split(frame, by="time")
    )
    assert test.size().to_dict() == (frame.user.value_counts() // 5).loc[lambda n: n > 0].to_dict()
    assert ((test.min() - train.max()).dropna() > 0).all()


@pytest.mark.parametrize(
    ("options", "cause"),
    [({"by": "time"}, "no times"), ({"by": "user"}, "by must"), ({"test": 20}, "share")],
)
def test_mistakes(options, cause):
    with pytest.raises(ValueError, match=cause):
        adacf.split(FRAME, **options)


@pytest.mark.parametrize("by", SPLITTERS.names())
@pytest.mark.parametrize("seed", range(3))
def test_every_splitter_gives_each_row_to_one_part_whatever_its_seed(by, seed):
    train, test = frames(with_ties(seed), by=by, seed=seed)
    assert 0 < len(test) == len(FRAME) - len(train) < len(train)
    assert pairs(train) | pairs(test) == pairs(FRAME)
    assert ("time" in train) == SPLITTERS.find(by).temporal
    assert test.equals(frames(with_ties(seed), by=by, seed=seed)[1])


@pytest.mark.parametrize("by", ["time", "leave-one-out", "global-time"])
@pytest.mark.parametrize("seed", range(3))
def test_rows_of_one_time_stay_together_in_any_file_order(by, seed):
    train, test = frames(with_ties(seed), by=by)
    assert ((test.groupby("user").time.min() - train.groupby("user").time.max()).dropna() > 0).all()
    assert pairs(test) == pairs(frames(with_ties(seed).sample(frac=1, random_state=0), by=by)[1])


@pytest.mark.parametrize("seed", range(3))
def test_leave_one_out_tests_the_last_basket(seed):
    times = (frame := with_ties(seed)).groupby("user").time
    last = (frame.time == times.transform("max")) & (times.transform("nunique") > 1)
    assert pairs(frames(frame, by="leave-one-out")[1]) == pairs(frame[last])


@pytest.mark.parametrize(
    ("sizes", "tested"),
    [([4, 4], 4), ([5, 3, 1, 1], 2), ([5, 4, 1], 1), ([1, 9], 9), ([6, 3, 1], 1)],
)
def test_a_users_latest_share_ends_between_two_orders(sizes, tested):
    times = np.repeat(np.arange(len(sizes)), sizes)
    frame = pd.DataFrame({"user": 1, "item": range(len(times)), "time": times})
    assert len(adacf.split(frame, by="time")[1]) == tested


@pytest.mark.parametrize("by", ["time", "leave-one-out", "global-time"])
def test_times_that_give_no_order_are_refused(by):
    with pytest.raises(ValueError, match="the times give no order"):
        adacf.split(FRAME.assign(time=7), by=by)


def test_users_whose_times_give_no_order_are_counted_and_not_tested():
    frame = pd.DataFrame({"user": [1, 1, 2, 2, 3], "item": list("ababa"), "time": [1, 2, 3, 3, 4]})
    with pytest.warns(UserWarning, match="no order for 1 of 3 users"):
        assert pairs(adacf.split(frame, by="leave-one-out")[1].to_frame()) == {(1, "b")}


def test_a_global_cut_off_counts_what_it_leaves_unknown():
    frame = pd.DataFrame({"user": [1, 1, 2, 1, 3, 4], "item": list("abacab"), "time": range(6)})
    with pytest.warns(
        UserWarning, match="2 of 3 test users and 1 of 3 test items have no training"
    ):
        train, test = adacf.split(frame, 0.5, "global-time")
    assert (train.times.tolist(), test.times.tolist()) == ([0, 1, 2], [3, 4, 5])


def test_held_out_items_lose_every_row():
    train, test = frames(FRAME, 0.25, "items")
    assert test["item"].nunique() == FRAME["item"].nunique() // 4
    assert not set(test["item"]) & set(train["item"])


def test_a_splitter_in_a_users_file(tmp_path):
    (tmp_path / "top.py").write_text(
        "from adacf.evaluation.splitters import Splitter\n"
        "SPLITTER = Splitter('every 5', lambda ratings, share, rng: ratings.values == 5)"
    )
    assert len(adacf.split(FRAME, by=str(tmp_path / "top.py"))[1]) == (FRAME.rating == 5).sum()


@pytest.mark.parametrize(("users", "items"), [(1, 1), (5, 8), (7, 7), (6, 9)])
def test_the_k_core_is_that_of_a_plain_loop(users, items):
    rows, before = pairs(FRAME), None
    while rows != before:
        before, by_user = rows, Counter(user for user, _ in rows)
        rows = {row for row in rows if by_user[row[0]] >= users}
        by_item = Counter(item for _, item in rows)
        rows = {row for row in rows if by_item[row[1]] >= items}
    with warnings.catch_warnings(record=True, action="always") as said:
        core = adacf.k_core(FRAME.assign(time=1), users, items)
    assert pairs(core.to_frame()) == rows
    assert core.shape == (len({user for user, _ in rows}), len({item for _, item in rows}))
    assert (len(core.times), len(said)) == (len(rows), not rows)
