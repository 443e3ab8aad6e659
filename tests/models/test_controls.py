"""A shop's controls, audiences and item vectors, on every model."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame, order_frame, rating_frame

import adacf
from adacf import AdaptiveCF, BayesianCF, RankingCF
from adacf.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::adacf.RatingsFileWarning")
N = np.arange(80)
TABLE = pd.DataFrame(
    {
        "item": [f"i{n}" for n in N],
        "title": [f"Thing no. {n} & co" for n in N],
        "shelf": np.array(["Toys", "books", "home and garden", None])[N % 4],
        "price": np.where(N % 10 == 9, np.nan, N / 2),
        "list price": [f"${1000 + n:,}.50" for n in N],
        "tags": [f"t{n % 3}|u{n % 5}" for n in N],
        "in_stock": np.where(N % 2, "yes", "no"),
        "added": [f"2024-03-{1 + n % 28:02}" for n in N],
    }
)
RATED = rating_frame()


@pytest.fixture(scope="module")
def model():
    return adacf.fit(RATED, item_features=TABLE)


@pytest.fixture(scope="module", params=[RankingCF, BayesianCF, AdaptiveCF])
def each(request):
    return request.param().fit(RATED).add_items(TABLE)


def listed(model, where):
    return sorted(int(item[1:]) for item in model.recommend_new([], 99, where=where)["item"])


@pytest.mark.parametrize(
    ("where", "expected"),
    [
        ("shelf == 'toys' and price < 20", (N % 4 == 0) & (N < 40)),
        ('Shelf = "TOYS" AND NOT price >= 20', (N % 4 == 0) & (N < 40)),
        ("shelf != 'toys'", N % 4 != 0),
        ("shelf in ['books', 'home and garden']", np.isin(N % 4, [1, 2])),
        ("shelf not in ('books',) or price == 0.5", (N % 4 != 1) | (N == 1)),
        ("-1 < price <= 5", (N <= 10) & (N != 9)),
        ("`list price` > 1070", N >= 70),
        ("list_price == 1003.5", N == 3),
        ("'t1' in tags and 'u2' not in tags", (N % 3 == 1) & (N % 5 != 2)),
        ("tags == 'T0'", N % 3 == 0),
        ("'t' in tags", N < 0),
        ("'no. 7 &' in title", N == 7),
        ("in_stock", N % 2 == 1),
        ("in_stock == false", N % 2 == 0),
        ("added >= '2024-03-27'", N % 28 >= 26),
        ("item in ['i3', 'i5', 7]", np.isin(N, [3, 5])),
        (f"price < 1{'0' * 400}", N % 10 != 9),
    ],
    ids=lambda value: value[:40] if isinstance(value, str) else "",
)
def test_a_condition_keeps_exactly_its_items(model, where, expected):
    assert listed(model, where) == N[expected].tolist()


@pytest.mark.parametrize(
    ("where", "message"),
    [
        ("colour == 'red'", "names 'colour', but the columns are 'title', 'shelf'"),
        ("shelf == toys", "if toys is one, quote it"),
        ("price <", "cannot be read"),
        ("", "cannot be read"),
        ("list price > 3", "backticks"),
        ("price < '20'", "with a number"),
        ("shelf > 3", "neither numbers nor dates"),
        ("shelf", "not yes or no"),
        ("added > 2024", "quoted date"),
        ("added > '03/04/2024'", "2024-12-31"),
        ("price * 2 < 9", "cannot have"),
        ("open('ran', 'w')", "cannot have"),
        ("price == open('ran', 'w').close()", "cannot have"),
        ("title.__class__", "cannot have"),
        ("(" * 900 + "price" + ")" * 900, "cannot be read"),
        ("price or " * 900, "longer than"),
        (True, "must be a text"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_wrong_condition_is_named_and_never_run(model, where, message):
    with pytest.raises(ValueError, match=message):
        model.recommend("u1", where=where)
    assert not Path("ran").exists()


def test_a_filtered_list_is_full_and_is_that_among_the_matching_items(each):
    books, where = TABLE["item"][N % 4 == 1], "shelf == 'books'"
    for call, asked in [
        (each.recommend, "u1"),
        (each.recommend_many, ["u1", "u2"]),
        (each.recommend_new, {"i1": 5}),
        (each.similar_items, "i1"),
    ]:
        assert len(found := call(asked, 8, where=where)) in (8, 16)
        assert found.equals(call(asked, 8, books))


def test_a_boost_multiplies_scores_from_anywhere_in_the_list(each):
    whole = each.recommend("u1", 99).set_index("item")["score"]
    boost = {whole.index[-1]: 1e4, whole.index[0]: 1e-4, whole.index[7]: 1.01, whole.index[2]: 1}
    expected = whole.mul(pd.Series(boost), fill_value=1).nlargest(10)
    found = each.recommend("u1", boost=boost)
    assert found["item"][0] == whole.index[-1]
    assert_allclose(found["score"], expected, rtol=1e-5)
    assert each.recommend_many(["u2", "u1"], boost=boost)["item"][10:].tolist() == [*found["item"]]
    assert whole.index[-1] not in each.recommend("u1", exclude=whole.index[-1], boost=boost).values


def test_a_boost_raises_a_negative_score():
    model = BayesianCF().fit(RATED.assign(rating=RATED["rating"] - 9))
    last = model.recommend("u1", 99)["item"].iloc[-1]
    assert model.recommend("u1", boost={last: 100})["item"][0] == last


@pytest.mark.parametrize(
    "control",
    [{"boost": b} for b in ({"i1": 0}, {"i1": np.nan}, {"i1": "2"}, ["i1"])]
    + [{"diversity": d} for d in (-0.1, 1.1, np.nan, "0.3")],
)
def test_a_wrong_control_is_refused(model, control):
    with pytest.raises(ValueError, match=next(iter(control))):
        model.recommend("u1", **control)


def test_diversity_makes_a_list_less_alike(each):
    vectors = each.item_vectors()

    def likeness(diversity):
        lists = each.recommend_many(n=5, diversity=diversity).groupby("user")["item"]
        assert (lists.nunique() == 5).all()
        return np.mean([np.square(vectors.loc[own].sum()).sum() for _, own in [*lists][:30]])

    assert likeness(0) >= likeness(0.5) > likeness(1)  # AdaptiveCF's items are hardly alike here
    assert each.recommend("u1", diversity=1e-9).equals(each.recommend("u1"))
    assert [len(each.recommend("u1", n, diversity=1, boost={"i1": 2})) for n in (0, 1)] == [0, 1]


def test_the_catalogue_is_stored_and_a_row_can_change(model):
    model.save("model.npz")
    for copy in adacf.load("model.npz"), pickle.loads(pickle.dumps(model)):
        assert copy.titles_["i7"] == "Thing no. 7 & co"
        assert listed(copy, "price < 1") == [0, 1]
        changes = {"item": ["i0", "i5"], "Price": [None, 0.25], "stock": [3, 0]}
        copy.add_items(pd.DataFrame(changes))
        assert (listed(copy, "price < 1"), listed(copy, "stock")) == ([1, 5], [0])
        assert copy.recommend("u1").equals(model.recommend("u1"))
        assert copy.titles_.equals(model.titles_)
    assert listed(model, "price < 1") == [0, 1]


def test_a_row_waits_for_its_items_first_sale():
    model = RankingCF().fit(RATED[RATED["item"] != "i4"])
    with pytest.warns(UserWarning, match="'i4', have neither rows nor features"):
        model.add_items(TABLE)
    assert listed(model, "price == 2") == []
    assert listed(model.partial_fit(RATED[RATED["item"] == "i4"]), "price == 2") == [4]


def test_an_audience_is_of_the_items_genre_and_new_to_it():
    clicks = click_frame()
    found = RankingCF().fit(clicks).recommend_users(62, 30)
    assert np.mean(found["user"] % 6 == 62 % 6) > 0.9
    assert not found["user"].isin(clicks["user"][clicks["item"] == 62]).any()
    assert found["score"].is_monotonic_decreasing


def test_a_shops_audience_has_the_regular_buyers_unless_told():
    orders = order_frame()
    model, counts = RankingCF().fit(orders), orders["user"][orders["item"] == 3].value_counts()
    assert set(counts.index[counts > 3]) <= set(model.recommend_users(3, 10)["user"])
    assert not model.recommend_users(3, include_seen=False)["user"].isin(counts.index).any()


def test_a_rating_models_audience_is_by_its_predictions():
    model = BayesianCF().fit(RATED)
    others = model.user_ids_.difference(RATED["user"][RATED["item"] == "i3"])
    best = np.sort(model.predict(others, "i3"))[:-6:-1]
    assert_allclose(model.recommend_users("i3", 5)["score"], best, rtol=1e-6)


def test_the_vectors_cosines_find_the_similar_items(each):
    vectors = each.item_vectors()
    assert_allclose(np.linalg.norm(vectors, axis=1), 1, rtol=1e-5)
    shares = [
        each.similar_items(item)["item"]
        .isin((vectors @ vectors.loc[item]).nlargest(11).index)
        .mean()
        for item in vectors.index[:20]
    ]
    assert np.mean(shares) > 0.7


def test_a_history_is_explained_as_its_user_is(each):
    own = RATED[RATED["user"] == "u1"].set_index("item")["rating"]
    pd.testing.assert_frame_equal(each.explain_new(own, "i2"), each.explain("u1", "i2"), atol=1e-5)


def test_the_commands_need_no_labels_and_take_the_controls(model, capsys):
    def run(*words):
        assert main(list(words)) == 0
        return capsys.readouterr().out

    model.save("model.npz")
    Path("stock.csv").write_text("item,stock\ni1,4\ni2,0\ni3,9\n")
    run("update", "model.npz", "--item-features", "stock.csv", "-o", "model.npz")
    controls = "--where", "stock > 0", "--boost", "Thing no. 3 & co=99", "--diversity", "0.3"
    lines = run("recommend", "model.npz", "--new-user", *controls).splitlines()
    assert [line.split(",")[2] for line in lines] == ["title", *TABLE["title"][[3, 1]]]
    best = model.recommend_users("i3")["user"][0]
    assert run("recommend", "model.npz", "--users-for", "i3").startswith(f"user,score\n{best},")
    assert main(["recommend", "model.npz", "--users-for", "i3", "--where", "stock"]) == 1
    run("vectors", "model.npz", "-o", "vectors.parquet")
    assert_allclose(pd.read_parquet("vectors.parquet").set_index("item"), model.item_vectors())
