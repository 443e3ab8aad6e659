"""The next-item baselines, and the protocols of their study."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import order_frame, walk_frame
from steps import make_study, run_study

from adacf import Ratings
from adacf.bench.data.sequences import with_ties_shuffled
from adacf.bench.data.stored import load_ratings
from adacf.bench.tasks.ranking.baskets import Baskets
from adacf.bench.tasks.ranking.methods import sasrec, tifu_knn

pytestmark = pytest.mark.filterwarnings("ignore::adacf.RatingsFileWarning")
NEXT = {"split": "leave-one-out"}


def test_transitions_against_a_plain_loop():
    ratings = Ratings.from_frame(order_frame(20, 12))
    expected, events = np.zeros((12, 12)), ratings.events
    for user in range(20):
        own = events.take(events.users == user)
        baskets = [own.items[own.times == time] for time in np.unique(own.times)]
        for distance, weight in (1, 1.0), (2, 0.3):
            for earlier, later in zip(baskets, baskets[distance:], strict=False):
                expected[np.ix_(earlier, later)] += weight
    assert_allclose(Baskets.of(ratings).transitions([1, 0.3]).toarray(), expected, rtol=1e-5)


def test_tifu_knns_groups():
    baskets = Baskets(None, np.zeros(5, int), np.arange(5)[::-1], 1)
    expected = np.array([0.5 * 0.9 / 2, 0.5 / 2, 0.81 / 3, 0.9 / 3, 1 / 3]) / 2
    assert_allclose(tifu_knn.basket_weights(baskets, 2, 0.9, 0.5), expected)


def test_sasrecs_gradients_are_those_of_the_cross_entropy():
    torch = pytest.importorskip("torch")
    torch.manual_seed(0)
    states, weights = (torch.randn(rows, 5, requires_grad=True) for rows in (600, 9))
    torch.nn.functional.cross_entropy(
        states @ weights.T, targets := torch.randint(9, (600,))
    ).backward()
    found = sasrec.softmax_gradients(states.detach(), weights.detach(), targets)
    for own, expected in zip(found, (states.grad, weights.grad), strict=True):
        assert_allclose(own, expected, atol=1e-6)


def test_sasrec_does_not_see_the_future():
    pytest.importorskip("torch")
    model = sasrec.network(9, 5, 8, 2, 0.0)
    first, second = (model([np.array([1, 2, last])]).detach() for last in (3, 4))
    assert_allclose(first[:2], second[:2], atol=1e-6)
    assert not np.allclose(first[2], second[2])


@pytest.mark.slow
def test_every_next_item_method_finds_the_step():
    pytest.importorskip("torch")
    methods = ["markov", "pctm", "sasrec", "ranking-cf", "popular"]
    settings = {"sasrec": {"epochs": 40, "dropout": 0.1}, "ranking-cf": {"horizon": "next"}}
    study = make_study(walk_frame(), NEXT, ranking_methods=methods, parameters=settings)
    scores = {name: record["ndcg"] for name, record in run_study(study).items()}
    assert scores.pop("popular") < 0.2
    assert min(scores.values()) > 0.7, scores


def test_repeats_are_hits_only_where_the_protocol_allows_them():
    methods = ["personal-frequency", "tifu-knn", "ranking-cf"]
    allowed = run_study(
        make_study(order_frame(), NEXT | {"include_seen": True}, ranking_methods=methods)
    )
    assert all(record["ndcg"] > 0.55 for record in allowed.values())
    refused = run_study(make_study(order_frame(), NEXT, ranking_methods=methods))
    assert refused.pop("personal-frequency")["status"] == "skipped"
    assert all(record["ndcg"] < 0.1 for record in refused.values())


def test_a_test_file_may_repeat_training_pairs_if_they_can_be_hits():
    frame = order_frame()[["user", "item"]].drop_duplicates()
    frame.groupby("user").head(1).to_csv("t.csv", index=False)
    entry = {"test": {"file": "t.csv"}}
    with pytest.raises(ValueError, match=r"pairs in both.*--include-seen"):
        run_study(make_study(frame, entry, ranking_methods=["popular"]))
    study = make_study(
        frame, entry | {"include_seen": True}, ranking_methods=["personal-frequency"]
    )
    assert run_study(study)["personal-frequency"]["recall"] == 1


def test_shuffling_ties_keeps_the_order_of_the_days():
    frame = pd.DataFrame({"user": 1, "item": range(40), "time": np.arange(40) // 10})
    shuffled = with_ties_shuffled(Ratings.from_frame(frame))
    assert shuffled.times.tolist() == [*range(1, 41)]
    assert (shuffled.items // 10).tolist() == frame.time.tolist()
    assert shuffled.items.tolist() != [*range(40)]


def test_sequences_get_their_times_from_a_companion_and_new_item_numbers():
    entry = NEXT | {"file": "s.txt", "read": {"layout": "sequences"}, "times": {"file": "t.txt"}}
    lines = np.arange(1, 201).reshape(40, 5)
    for name, table in ("s.txt", lines), ("t.txt", lines // 2):
        np.savetxt(name, np.column_stack([np.arange(40), table]), "%d")
    run_study(study := make_study(walk_frame(3), entry, ranking_methods=["popular"]))
    stored = load_ratings(study.work.ratings("d"))
    assert stored.times.tolist() == (lines // 2).ravel().tolist()
    assert abs(np.corrcoef(stored.items, stored.times)[0, 1]) < 0.3


@pytest.mark.parametrize(
    ("frame", "entry", "decided"),
    [
        (walk_frame, NEXT, "uses_order"),
        (order_frame, NEXT | {"include_seen": True}, "uses_repeats"),
    ],
)
def test_our_model_runs_in_a_study_as_it_does_with_no_option(frame, entry, decided):
    record = run_study(make_study(frame(), entry, ranking_methods=["ranking-cf"]))["ranking-cf"]
    assert record["details"][decided]
