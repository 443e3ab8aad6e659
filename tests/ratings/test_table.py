from datetime import date

import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp

from adacf import Ratings
from adacf.evaluation.paper_split import split
from adacf.evaluation.splitting import filter_ratings
from adacf.io.ratings import as_ratings


def test_split_follows_the_stated_rule():
    count = 1013
    ratings = Ratings.from_indices(np.arange(count), np.zeros(count), np.arange(count), (count, 1))
    order, parts = np.random.default_rng(4).permutation(count), split(ratings, seed=4)
    assert set(parts.validation.values) == set(order[:50])
    assert set(parts.test.values) == set(order[50:100])
    assert set(parts.train.values) == set(order[100:])


def test_filter_runs_each_step_once_in_order():
    rows = [
        "a x 1",
        "a y 1",
        "a z 0",
        "b x 1",
        "b y 1",
        "b z 1",
        "c x 1",
        "c v 1",
        "c w 1",
        "d p 1",
        "d q 1",
        "d r 1",
    ]
    frame = pd.DataFrame(map(str.split, rows), columns=["user", "item", "rating"])
    kept = filter_ratings(Ratings.from_frame(frame), drop_value=0, min_user=3, min_item=2)
    assert kept.to_frame().values.tolist() == [["b", "x", 1], ["c", "x", 1]]
    assert kept.shape == (2, 1)


def test_a_sparse_matrix_keeps_zeros_and_sums_nothing():
    ratings = as_ratings(sp.coo_array(([5, 0, 3], ([0, 1, 0], [0, 1, 0]))))
    assert ratings.to_matrix().data.tolist() == [3, 0]


def test_ids_with_the_same_text_are_one():
    frame = pd.DataFrame({"user": [1, "1", 1.0, "01"], "item": list("abcd"), "rating": 1})
    assert Ratings.from_frame(frame).user_ids.tolist() == ["1", "01"]


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"rating": [1, np.nan]}, "position 1"),
        ({"rating": ["x", 1]}, "position 0"),
        ({"user": [1, None]}, "user id"),
    ],
)
def test_bad_frames(change, cause):
    with pytest.raises(ValueError, match=cause):
        Ratings.from_frame(
            pd.DataFrame({"user": [1, 2], "item": [1, 2], "rating": [1, 2]} | change)
        )


@pytest.mark.filterwarnings("ignore:.*repeated")
def test_a_filter_by_day_keeps_the_earlier_events_of_a_pair():
    days = ["2011-05-01", "2011-07-09", "2011-07-10", "2011-06-01", "2011-08-01"]
    frame = pd.DataFrame({"user": [1, 1, 1, 2, 3], "item": "x", "quantity": [1, 2, 4, 8, 16]})
    kept = filter_ratings(Ratings.from_frame(frame.assign(time=days)), before=date(2011, 7, 10))
    assert kept.to_matrix().toarray().tolist() == [[3], [8]]
    with pytest.raises(ValueError, match="needs data with dates"):
        filter_ratings(Ratings.from_frame(frame), before=date(2011, 7, 10))
