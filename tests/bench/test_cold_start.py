"""Item features in the harness."""

from importlib.util import find_spec
from pathlib import Path

import pandas as pd
import pytest
from samples import click_frame, genre_table
from steps import make_study, run_method, run_study

from adacf import RankingCF
from adacf.bench.config.dataset import Features
from adacf.bench.data.features import read_features
from adacf.bench.data.synthetic import descriptions, generate
from adacf.bench.errors import Failure

COLD = {"split": "items", "new_items_only": True, "features": "items.csv"}


@pytest.fixture(autouse=True)
def catalogue():
    genre_table()[["item", "tags", "blurb"]][::-1].to_csv("items.csv", index=False)


@pytest.mark.slow
def test_every_method_with_features_beats_chance_on_new_items():
    methods = ["random", "popular", "content-knn", "hybrid", "ranking-cf"]
    if find_spec("irspack"):
        methods.append("ials-features")
    records = run_study(make_study(click_frame(), COLD, ranking_methods=methods))
    assert records.pop("popular")["status"] == "skipped"
    chance = records.pop("random")["ndcg"]
    gains = {name: record["ndcg"] / chance for name, record in records.items()}
    assert min(gains.values()) > 1.5, gains


def test_a_known_item_is_refused_where_only_new_ones_are_ranked():
    body = "return Ranker(lambda users, n: task.matrix()[users].toarray().argsort()[:, :n])"
    with pytest.raises(Failure, match=r"not among task\.candidates"):
        run_method(click_frame(), "ranking", body, entry=COLD)


def test_a_rating_method_gets_the_features():
    frame = click_frame().assign(rating=lambda f: 1 + f["item"] % 6 * 0.7 + f.user % 2 * 0.5)
    variants = {
        "plain": {"method": "bayesian-cf", "label": "Plain", "parameters": {"features": False}}
    }
    entry = {key: COLD[key] for key in ("split", "features")}
    records = run_study(
        make_study(
            frame, entry, methods=["bayesian-cf", "content-ridge", "plain"], variants=variants
        )
    )
    for name in "bayesian-cf", "content-ridge":
        assert records[name]["rmse"] < 0.5 * records["plain"]["rmse"]


@pytest.mark.slow
def test_shuffled_features_are_as_good_as_none():
    variants = {
        name: {"method": "ranking-cf", "label": name, "parameters": {"features": features}}
        for name, features in [("plain", False), ("shuffled", "shuffled")]
    }
    entry, methods = (
        {"split": "items-and-random", "features": "items.csv"},
        ["ranking-cf", *variants],
    )
    records = run_study(
        make_study(click_frame(), entry, ranking_methods=methods, variants=variants)
    )
    assert records["ranking-cf"]["ndcg"] > 1.05 * records["plain"]["ndcg"]
    assert records["shuffled"]["ndcg"] == pytest.approx(records["plain"]["ndcg"], rel=0.005)


def test_a_synthetic_text_says_something_of_its_users():
    ratings = generate(300, 3000, 9000)
    model = RankingCF().fit(ratings, item_features=descriptions(ratings, 20))
    assert (model.item_features_, model.uses_item_features_) == ({"text": "text"}, True)


def test_bags_of_words():
    Path("mult.dat").write_text("2 7:1 9:2\n1 7:1\n0\n")
    table = read_features("mult.dat", Features(file="", format="bag-of-words"), pd.Index([1, 0]))
    assert table.values.tolist() == [[0, "w7 "], [1, "w7 w9 w9 "]]
