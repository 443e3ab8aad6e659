"""With no option: what RankingCF decides, and what dislikes, returns and time do to its lists."""

import numpy as np
import pandas as pd
import pytest
from samples import click_frame, genre_table, order_frame, rating_frame, walk_frame

import adacf
from adacf import RankingCF
from adacf.evaluation.baselines import RecentPopularity

pytestmark = pytest.mark.filterwarnings("ignore::adacf.RatingsFileWarning")
CLICKS = click_frame()
SHUFFLED_TIMES = np.random.default_rng(0).permutation(len(CLICKS))


def items(frame):
    return frame["item"].tolist()


@pytest.fixture(scope="module")
def shop():
    return RankingCF().fit(order_frame())


@pytest.fixture(scope="module")
def films():
    """Each user likes one genre, and rates the other films at random."""
    stars = np.random.default_rng(0).integers(1, 6, len(CLICKS))
    own = CLICKS["item"] % 6 == CLICKS.user % 6
    return RankingCF().fit(CLICKS.assign(rating=np.where(own, np.maximum(stars, 3), stars)))


@pytest.mark.parametrize(
    ("frame", "repeats", "order"),
    [
        (CLICKS, False, False),
        (CLICKS.assign(time=SHUFFLED_TIMES), False, False),
        (CLICKS.assign(time=7), False, False),
        (walk_frame(), False, True),
        (order_frame().drop(columns="time"), True, False),
        (pd.concat([walk_frame()] * 2), False, True),  # each row was logged twice
        (order_frame().assign(rating=lambda f: 1 + f.index % 5), False, None),  # re-ratings
    ],
)
def test_the_data_decides(frame, repeats, order):
    model = RankingCF().fit(frame)
    assert model.include_seen_ == repeats == ("users come back to items" in model.decided_)
    assert order in (None, model.uses_order_)


def test_a_decision_gives_the_model_that_the_option_would(shop):
    told = RankingCF(horizon="next", include_seen=True).fit(order_frame())
    assert shop.recommend_many().equals(told.recommend_many())
    timed = CLICKS.assign(time=SHUFFLED_TIMES)
    lists = [m.fit(timed).recommend_many() for m in (RankingCF(), RankingCF(horizon=None))]
    assert lists[0].equals(lists[1])


def test_the_options_overrule_it():
    model = RankingCF(horizon=None, include_seen=False).fit(order_frame())
    assert (model.include_seen_, model.uses_order_) == (False, False)
    with pytest.raises(ValueError, match="fit a RankingCF with include_seen=True"):
        model.recommend(0, include_seen=True)


@pytest.mark.parametrize("n", [5, 140])
def test_new_only_lists_are_full_and_hold_nothing_seen(shop, n):
    frame = order_frame()
    lists = shop.recommend_many(n=n, include_seen=False)
    assert lists.merge(frame).empty
    assert len(shop.recommend_many(n=n).merge(frame))
    unseen = 150 - frame.groupby("user")["item"].nunique()
    assert lists.groupby("user").size().tolist() == np.minimum(unseen, n).tolist()
    own = items(lists[lists.user == 3])
    assert items(shop.recommend(3, n, include_seen=False)) == own
    assert items(shop.recommend_new(frame[frame.user == 3], n, include_seen=False)) == own


def test_a_dislike_repels_and_a_like_draws(films):
    def neighbours_listed(rating):
        lists = {film: items(films.recommend_new({film: rating})) for film in range(20)}
        assert not any(film in found for film, found in lists.items())
        return np.mean([len({*lists[f]} & {*items(films.similar_items(f))}) for f in lists])

    assert neighbours_listed(1) <= 0.5 < 4 <= neighbours_listed(5)


def test_a_dislike_repels_beside_a_like_too(films):
    genres = np.array(items(films.recommend_new({0: 5, 1: 1}))) % 6
    assert np.mean(genres == 0) >= 0.8
    assert 1 not in genres


def test_a_returned_item_is_not_listed_until_it_is_bought_again():
    bought = order_frame().assign(quantity=1)
    model, user = RankingCF().fit(bought), 5
    staple = items(model.recommend(user, 1))[0]
    own = bought[(bought.user == user) & (bought["item"] == staple)]
    back = own[-1:].assign(quantity=-len(own), time=bought.time.max() + 1)
    every = pd.concat([bought, back])
    refitted = RankingCF().fit(every)
    refitted.save("model.npz")
    for one in refitted, adacf.load("model.npz"), model.partial_fit(back):
        assert staple not in items(one.recommend(user, 150))
        assert staple not in items(one.recommend_many([0, user], 150).query("user == @user"))
        assert staple not in items(one.recommend_new(every[every.user == user], 150))
        assert staple in items(one.partial_fit(back.assign(quantity=2)).recommend(user, 150))


def test_similar_items_go_by_taste_and_not_only_by_who_saw_them():
    """Everyone rates films of all genres, so only the ratings tell the genres apart."""
    frame = rating_frame(300, 90, 0.4)
    user, film = (frame[role].str[1:].astype(int) for role in ("user", "item"))
    tastes = np.random.default_rng(0).integers(1, 6, (300, 6))
    model = RankingCF().fit(frame.assign(rating=tastes[user, film % 6]))
    alike = [
        int(other[1:]) % 6 == f % 6
        for f in range(12)
        for other in items(model.similar_items(f"i{f}"))
    ]
    assert np.mean(alike) > 0.9


def seasons():
    """Items 0-9 sell most over the year, and 10-19 in its last tenth."""
    rng = np.random.default_rng(0)
    times, chosen = np.arange(6000), rng.integers(10, size=6000)
    chosen = np.where(
        rng.random(6000) < 0.5, chosen + 10 * (times > 5400), rng.integers(200, size=6000)
    )
    return pd.DataFrame({"user": rng.integers(2000, size=6000), "item": chosen, "time": times})


def test_a_new_user_gets_what_is_popular_now():
    model = RankingCF().fit(seasons())
    model.save("model.npz")
    for one in model, adacf.load("model.npz"):
        assert {*items(one.recommend_new([]))} == {*range(10, 20)}
    assert {*items(RankingCF().fit(seasons().drop(columns="time")).recommend_new([]))} == {
        *range(10)
    }


def test_popularity_that_never_changes_does_not_fade():
    chosen = np.random.default_rng(0).zipf(1.3, 20_000) % 500
    assert not RecentPopularity(chosen, np.arange(20_000.0), 500).beats_all_time


def test_recent_counts_against_a_plain_loop():
    chosen = np.random.default_rng(0).integers(7, size=400)
    expected = np.zeros(7)
    for row, item in enumerate(chosen[:300]):
        expected[item] += 0.5 ** ((149 - row // 2) / 10)
    assert RecentPopularity(chosen, np.arange(400.0), 7).counts(10, 149) == pytest.approx(expected)


def test_what_never_sold_is_not_taken_for_new_but_what_is_added_is():
    table = genre_table(900)[["item", "tags"]]
    model = RankingCF().fit(CLICKS.assign(time=SHUFFLED_TIMES), item_features=table[:600])
    assert (model.recommend_many()["item"] >= 300).mean() < 0.01
    listed = model.add_items(table[600:]).recommend_many()["item"]
    assert (listed >= 600).mean() > 10 * listed.between(300, 599).mean()
    assert (listed >= 600).any()


def test_scores_beside_recent_and_frequent_items_and_of_new_ones_apart():
    train, test = adacf.split(order_frame(), by="leave-one-out")
    model = RankingCF().fit(train)
    scores, events = adacf.evaluate(model, test, 3), train.events.to_frame()
    counts = events.groupby(["user", "item"]).size().rename("n").reset_index()
    counts["users"] = counts.groupby("item").user.transform("size")
    frequent = counts.sort_values(["n", "users"], ascending=False).groupby("user").head(3)
    expected = adacf.score(frequent[["user", "item"]], test, 3)["ndcg"]
    assert scores["frequent_ndcg"] == pytest.approx(expected, abs=0.005)
    new = test.to_frame().merge(events[["user", "item"]].drop_duplicates(), "left", indicator=True)
    new = new.query("_merge == 'left_only'")[["user", "item"]]
    lists = model.recommend_many(n=3, include_seen=False)
    assert scores["new_ndcg"] == pytest.approx(adacf.score(lists, new, 3)["ndcg"])
    assert scores["new_users"] == new.user.nunique()
    assert {"recent_ndcg", "new_recent_ndcg"} <= scores.keys() & model.validation_.keys()


def test_recent_popularity_is_that_at_the_time_of_the_test():
    train, test = adacf.split(seasons(), 0.02, by="global-time")
    scores = adacf.evaluate(RankingCF(include_seen=False).fit(train), test, 10)
    assert scores["recent_ndcg"] > 2 * scores["popular_ndcg"]


def test_a_model_with_times_refuses_a_random_test():
    frame = walk_frame()
    is_test = np.random.default_rng(0).random(len(frame)) < 0.2
    with pytest.raises(ValueError, match="as in a random split"):
        adacf.evaluate(RankingCF().fit(frame[~is_test]), frame[is_test])


@pytest.mark.parametrize("make", [RankingCF, adacf.BayesianCF, adacf.AdaptiveCF])
def test_every_core_is_the_default(make):
    assert make().threads is None
