"""The short cuts of single calls give what the long ways do."""

import io

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from samples import click_frame, rating_frame

import adacf
from adacf.cli import main
from adacf.models.lookup import Lookup
from adacf.models.ranker import features as generator
from adacf.models.ranker import scorer
from adacf.ratings.ids import as_read, canonical, encode, positions


@pytest.fixture(scope="module")
def model():
    return adacf.RankingCF().fit(click_frame())


@pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
@pytest.mark.parametrize("known", [[3, 0, 7, 1], [7, -2, 2**62], ["7", "007", "x", "True", "-2"]])
@pytest.mark.parametrize("copies", [1, 30])
def test_quick_look_ups_agree_with_the_general_one(known, copies):
    known, numbers = canonical(known), [7, -2, -1, 0, 8, 9, 2**62, 2**63 - 1, -(2**63)]

    def general(raw):
        codes, distinct = encode(raw, "item")
        return positions(known, distinct)[codes]

    texts = ["7", "007", "x", "-2", "+7", "7 ", "", "9" * 19, "\u0667"]
    for ids in numbers, texts, [7, "7", 7.0, b"x", True], [True, False], [7, 2**63], [7, 2**70]:
        ids = ids * copies
        for raw in (
            ids,
            tuple(ids),
            pd.Series(ids),
            np.array(ids, None if ids[1] in (-2, "007") else object),
        ):
            exact, lenient = general(raw), general([*map(as_read, ids)])
            expected = np.where(exact < 0, lenient, exact)
            assert_array_equal(Lookup(known, "item").find_or_warn(raw), expected)


def test_an_id_is_found_as_the_frame_spelled_it():
    frame = pd.DataFrame({"user": ["7.0", "8.0", "8.0"], "item": [" a", " a", "b "]})
    model = adacf.RankingCF().fit(frame)
    assert model.recommend("7.0", items=["b "])["item"].tolist() == ["b"]


@pytest.mark.parametrize("make", [adacf.RankingCF, adacf.BayesianCF, adacf.AdaptiveCF])
def test_a_basket_scores_the_mean_of_its_items(make):
    model, basket = make().fit(rating_frame(40, 30)), ["i1", "i5", "i9"]
    each = [model.similar_items(item, 99).set_index("item").score for item in basket]
    expected = (sum(each) / 3).dropna().sort_values(ascending=False)
    with pytest.warns(adacf.UnknownIdWarning, match="1 of 5 item ids"):
        found = model.similar_items([*basket, "i1", "?"], 99)
    assert_allclose(found.score, expected, atol=1e-6)
    assert_allclose(found.score, expected[found["item"]], atol=1e-6)
    assert model.similar_items(["i1"]).equals(model.similar_items("i1"))
    with pytest.raises(ValueError, match="basket has no item"):
        model.similar_items([])


def test_a_basket_on_the_command_line(model, capsys):
    model.save("m.npz")
    expected = model.similar_items([2, 8])["item"].tolist()
    for line in "m.npz --similar-to 2 8", "--similar-to 2 --similar-to 8 m.npz":
        assert main(["recommend", *line.split()]) == 0
        assert pd.read_csv(io.StringIO(capsys.readouterr().out))["item"].tolist() == expected


def test_a_search_nearby_finds_the_similar_items_and_fills_any_list(model, monkeypatch):
    exact = [model.similar_items(item, 5) for item in range(60)]
    whole = model.similar_items(2, 999)
    monkeypatch.setattr(scorer, "MOST_PRODUCTS", 0)
    assert np.mean([model.similar_items(n, 5).equals(exact[n]) for n in range(60)]) > 0.9
    assert model.similar_items(2, 999).equals(whole)


def test_scoring_only_the_allowed_items_keeps_their_order(model, monkeypatch):
    monkeypatch.setattr(generator, "CANDIDATES", 10)
    allowed, whole = np.arange(0, 300, 7), model.recommend(7, 999)
    expected = whole[whole["item"].isin(allowed)][:20]
    assert model.recommend(7, 20, allowed)["item"].tolist() == expected["item"].tolist()


def test_each_answer_is_an_ordinary_frame_of_its_own(model):
    first = model.recommend(7)
    pd.testing.assert_frame_equal(first, pd.DataFrame(first.to_dict("list")))
    expected, first.columns.name = first.copy(), "changed"
    first.loc[0, "item"] = -1
    pd.testing.assert_frame_equal(model.recommend(7), expected)
