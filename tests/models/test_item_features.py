"""Item features: their types, new items, and what happens if they are useless or wrong."""

import json
import pickle

import numpy as np
import pandas as pd
import polars as pl
import pytest
from samples import click_frame, genre_table, rmse, walk_frame

import adacf
from adacf import BayesianCF, RankingCF
from adacf.cli import main
from adacf.io.catalogue import item_table
from adacf.models.item_features.encoder import Encoder

CLICKS, TABLE = click_frame(), genre_table()
IS_NEW = CLICKS["item"] % 5 == 4
TRAIN, NEW = CLICKS[~IS_NEW], np.arange(4, 300, 5)
COLUMNS = {
    "genre": "category",
    "genre_id": "category",
    "tags": "tags",
    "attributes": "tags",
    "blurb": "text",
    "kanji": "text",
    "price": "number",
    "released": "number",
    "embedding": "vector",
}


@pytest.fixture(scope="module")
def model():
    return RankingCF().fit(TRAIN, item_features=TABLE)


@pytest.mark.parametrize("name", COLUMNS)
@pytest.mark.parametrize("source", ["frame", "csv", "parquet", "polars"])
def test_each_type_of_column_finds_the_genre(name, source, tmp_path):
    table = TABLE[["item", name]].copy()
    table[name] = table[name].where(table["item"] % 7 > 0)
    if source == "polars":
        table = pl.from_pandas(table)
    elif source != "frame":
        getattr(table, f"to_{source}")(tmp_path / "items", index=False)
        table = tmp_path / "items"
    encoder, blocks = Encoder.fitted(table := item_table(table))
    assert [*encoder.types.values()] == [COLUMNS[name]]
    rows = encoder.joined(blocks).toarray()
    np.testing.assert_allclose(encoder.rows(table[::-1]).toarray(), rows[::-1], atol=1e-6)
    cosines, filled = rows @ rows.T - np.eye(300), np.arange(300) % 7 > 0
    assert not rows[~filled].any()
    assert np.mean((cosines.argmax(axis=1) % 6 == np.arange(300) % 6)[filled]) > 0.8


def test_numbered_columns_are_one_vector():
    frame = pd.DataFrame(np.vstack(TABLE["embedding"]), pd.Index(TABLE["item"], name="sku"))
    assert Encoder.fitted(item_table(frame.add_prefix("e")))[0].types == {"e*": "vector"}


def test_new_items_are_ranked_among_themselves_and_among_the_known(model):
    assert model.item_features_ == COLUMNS
    among = model.recommend_many(n=5, items=NEW)
    assert (among["item"] % 6 == among.user % 6).mean() > 0.95
    mixed = model.recommend_many(n=20)
    assert 0.1 < mixed["item"].isin(NEW).mean() < 0.9
    assert adacf.evaluate(model, CLICKS[IS_NEW])["recall"] > 0.4
    assert (model.recommend_new([4, 34], 5)["item"] % 6 == 4).all()


def test_new_items_have_neighbours_and_reasons(model):
    assert (model.similar_items(4, 5)["item"] % 6 == 4).all()
    assert (model.similar_items(10, 5, items=NEW)["item"] % 6 == 4).all()
    reasons = model.explain(4, 34, 99)
    assert (reasons["item"][0] % 6, reasons.effect.clip(lower=0).sum()) == (4, pytest.approx(1))


def test_items_can_be_added_without_a_refit(tmp_path):
    model = RankingCF().fit(TRAIN, item_features=TABLE[~TABLE["item"].isin(NEW)])
    model.save(tmp_path / "model")
    more = TABLE[TABLE["item"].isin(NEW)].assign(item=lambda t: "n" + t["item"].astype(str))
    for each in model, adacf.load(tmp_path / "model"):
        each.add_items(more[:20]).add_items(more[20:])
        assert each.recommend_many().equals(model.recommend_many())
    best = model.recommend(4, 5, items=more["item"])["item"]
    assert (best.str[1:].astype(int) % 6 == 4).all()
    before = model.recommend_many()
    assert model.add_items(more).recommend_many().equals(before)
    with pytest.raises(ValueError, match="none of the model's item features"):
        model.add_items(pd.DataFrame({"item": ["x"], "colour": ["red"]}))
    assert "x" not in model.item_ids_


def test_saved_copied_and_threaded_models_agree(model, tmp_path):
    model.save(tmp_path / "model")
    copies = adacf.load(tmp_path / "model"), pickle.loads(pickle.dumps(model))
    for other in *copies, RankingCF(threads=2).fit(TRAIN, item_features=TABLE):
        assert other.recommend_many().equals(model.recommend_many())


def test_useless_features_change_nothing():
    shuffled = TABLE.assign(item=np.random.default_rng(0).permutation(300))
    with pytest.warns(UserWarning, match="no more alike"):
        model = RankingCF().fit(CLICKS, item_features=shuffled)
    assert not model.uses_item_features_
    lists = (m.recommend_many()["item"] for m in (model, RankingCF().fit(CLICKS)))
    assert np.equal(*lists).mean() > 0.98


def test_a_useless_column_gets_little_weight():
    table = TABLE[["item", "genre"]].assign(noise=np.random.default_rng(0).choice([*"abc"], 300))
    encoder, blocks = Encoder.fitted(item_table(table))
    R = adacf.Ratings.from_indices(
        CLICKS.user, CLICKS["item"], np.ones(6000), (400, 300)
    ).to_matrix()
    genre, noise = encoder.with_fitted_weights(blocks, R, 0).weights
    assert noise < genre / 10


@pytest.mark.parametrize("seed", range(3))
def test_the_next_item_may_be_a_new_one(seed):
    table = pd.DataFrame(
        {"item": range(121), "tags": [f"{n}|{n + 1}|{n + 2}" for n in [*range(120), 42]]}
    )
    model = RankingCF(seed, horizon="next").fit(walk_frame(), item_features=table)
    assert model.uses_order_
    assert 120 in model.recommend_new([39, 40, 41], 3)["item"].tolist()


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        (TABLE.assign(item=TABLE["item"] + 1000), "no id of the item features, such as '1000'"),
        (TABLE.drop(columns="item"), "is the item's id"),
        (
            pd.DataFrame({"item": range(300), "ref": [f"R-{n}" for n in range(300)]}),
            "'ref' is only an id",
        ),
    ],
)
def test_a_wrong_table_is_named(table, cause):
    with pytest.raises(ValueError, match=cause):
        RankingCF().fit(TRAIN, item_features=table)


def test_what_is_left_out_is_said():
    table = TABLE[["item", "genre"]].assign(row=range(1, 301), shop="one")[1:]
    with pytest.warns(UserWarning, match="only an id|one value|no row") as said:
        assert RankingCF(without="learning").fit(TRAIN, item_features=table).item_features_ == {
            "genre": "category"
        }
    assert len(said) == 3
    with pytest.raises(ValueError, match="fitted with item_features"):
        RankingCF(without="learning").fit(TRAIN).add_items(TABLE[TABLE["item"].isin(NEW)])
    with pytest.raises(ValueError, match="takes no item features"):
        adacf.AdaptiveCF().fit(TRAIN, item_features=TABLE)


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("kind", [RankingCF, BayesianCF])
@pytest.mark.parametrize("rows", [1, 3, 40])
def test_tiny_data(kind, rows):
    model = kind().fit(TRAIN[:rows].assign(rating=np.arange(rows) % 5), item_features=TABLE)
    assert len(listed := model.recommend(0, 999)) == 300 - min(rows, (TRAIN.user == 0).sum())
    assert np.isfinite(listed["score"]).all()


@pytest.mark.filterwarnings("ignore::adacf.UnknownIdWarning")
def test_bayesian_cf_predicts_the_ratings_of_new_items(tmp_path):
    rng = np.random.default_rng(0)
    users, items = np.nonzero(rng.random((200, 300)) < 0.15)
    tastes = rng.normal(size=(200, 6)) * 0.7 + np.linspace(-1, 1, 6)
    frame = pd.DataFrame(
        {"user": users, "item": items, "rating": rng.normal(tastes[users, items % 6], 0.3)}
    )
    train, test = adacf.split(frame, by="items")
    plain = rmse(BayesianCF().fit(train), test)
    model = BayesianCF().fit(train, item_features=TABLE)
    assert rmse(model, test) < 0.6 * plain
    shuffled = BayesianCF().fit(train, item_features=TABLE.assign(item=rng.permutation(300)))
    assert rmse(shuffled, test) == plain
    model.save(tmp_path / "model")
    loaded = adacf.load(tmp_path / "model").add_items(TABLE[5:6].assign(item="fresh"))
    assert loaded.predict(range(200), "fresh") == pytest.approx(
        loaded.predict(range(200), 5), abs=0.8
    )
    low, high = loaded.predict_interval(0, "fresh")
    assert low < high
    assert (loaded.similar_items("fresh", 5)["item"].astype(int) % 6 == 5).all()
    assert loaded.recommend_many(n=30)["item"].isin(test.to_frame()["item"].astype(str)).any()


def test_the_command_line(tmp_path, capsys):
    TRAIN.to_csv(data := str(tmp_path / "clicks.csv"), index=False)
    (items := tmp_path / "items.json").write_text(
        json.dumps({n: [n % 6, 6 + n % 2] for n in range(300)})
    )
    assert (
        main(["fit", data, "--item-features", str(items), "-o", saved := str(tmp_path / "m.npz")])
        == 0
    )
    assert "'tags' as tags; 60 items have no rows" in capsys.readouterr().err
    items.write_text(json.dumps({"fresh": [2, 6]}))
    assert (
        main(
            ["recommend", saved, "--item-features", str(items), "--similar-to", "fresh", "-n", "1"]
        )
        == 0
    )
    assert int(capsys.readouterr().out.splitlines()[1].split(",")[0]) % 6 == 2


def test_a_long_embedding_keeps_close_pairs_that_its_leading_axes_blur():
    rng = np.random.default_rng(0)
    vectors = np.repeat(rng.normal(size=(400, 300)), 2, axis=0) + 1.2 * rng.normal(size=(800, 300))
    table = pd.DataFrame({"item": range(800), "embedding": list(vectors + 5)})
    encoder, blocks = Encoder.fitted(item_table(table))
    rows = encoder.joined(blocks).toarray()
    nearest = (rows @ rows.T - np.eye(800)).argmax(axis=1)
    assert np.mean(nearest == np.arange(800) ^ 1) > 0.95
