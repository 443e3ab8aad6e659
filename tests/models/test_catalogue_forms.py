"""The same catalogue gives the same vectors, however it is written."""

import json
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from samples import click_frame, mutated

import adacf
from adacf.cli import main
from adacf.io.catalogue import item_table
from adacf.models.item_features.encoder import Encoder

RNG, ITEMS = np.random.default_rng(0), np.arange(60)
NAMES = np.array(["Action", "Comedy", "Drama", "Sci-Fi", "Horror"])
GENRES = [NAMES[RNG.permutation(5)[: 1 + item % 3]].tolist() for item in ITEMS]
PRICES = np.round(RNG.lognormal(5, 1.5, 60), 2)
DATES = pd.Timestamp("2020-01-01") + pd.to_timedelta(RNG.integers(365, size=60), "D")


def cosines(given):
    table = item_table(given).sort_index()
    encoder, blocks = Encoder.fitted(table)
    rows = encoder.joined(blocks)
    assert_allclose(encoder.rows(table[1:2]).toarray(), rows[[1]].toarray(), atol=1e-6)
    return (rows @ rows.T).toarray()


def saved(frame, **options):
    frame.to_csv("items.csv", index=False, **options)
    return "items.csv"


def column(name, cells):
    return pd.DataFrame({"item": ITEMS, name: cells})


FLAGS = pd.DataFrame({"item": ITEMS} | {name: [name in own for own in GENRES] for name in NAMES})


@pytest.mark.parametrize("as_file", [False, True])
@pytest.mark.parametrize(
    "frame",
    [
        column("class:token_seq", [" ".join(own) for own in GENRES]),
        column("kind", [" ".join(own) for own in GENRES]),
        column("genres", [", ".join(own) for own in GENRES]),
        column("genres", GENRES),
        column("genres", [" / ".join(own) for own in GENRES]),
        pd.DataFrame(GENRES).add_prefix("genre").assign(item=ITEMS),
        column("genres", [[{"name": name} for name in own] for own in GENRES]),
        column("genre", GENRES).explode("genre"),
        column("kind", GENRES).explode("kind"),
        FLAGS,
        FLAGS.astype(int),
        FLAGS.assign(**{name: np.where(FLAGS[name], "x", "") for name in NAMES}),
    ],
)
def test_tags(frame, as_file):
    expected = cosines(column("genres", ["|".join(own) for own in GENRES]))
    assert_allclose(cosines(saved(frame) if as_file else frame), expected, atol=1e-6)


def test_names_with_blanks_stay_categories():
    places = ["New York", "New Delhi", "Los Angeles", "San Jose", "Oslo", "Cape Town"]
    assert Encoder.fitted(item_table(column("city", places * 10)))[0].types == {"city": "category"}


def swapped(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize(
    "form",
    [
        "${:,.2f}".format,
        "{:,.2f}".format,
        lambda price: str(price).replace("1", "\uff11"),
        "{:.2f} USD".format,
        lambda price: swapped(f"{price:,.2f}"),
        lambda price: swapped(f"{price:,.2f} €"),
        lambda price: swapped(f"{price:,.2f}".replace(",", "\u202f")),
        lambda price: f"CHF {price:,.2f}".replace(",", "'"),
    ],
)
def test_prices(form):
    written = saved(column("price", [*map(form, PRICES)]), sep=";")
    assert_allclose(cosines(written), cosines(column("price", PRICES)), atol=1e-6)


@pytest.mark.parametrize(
    "form",
    ["%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d.%m.%y", "%d-%b-%y", "%B %d, %Y", "%d/%m/%y %H:%M"],
)
def test_dates(form):
    written = saved(column("released", DATES.strftime(form)))
    assert_allclose(cosines(written), cosines(column("released", DATES)), atol=1e-6)


@pytest.mark.parametrize("cells", [PRICES.astype(str), DATES.strftime("%d/%m/%Y")])
def test_one_odd_cell_is_counted(cells):
    with pytest.warns(UserWarning, match="1 cells of 'x' .* 'about that'"):
        found = cosines(saved(column("x", [*cells[:-1], "about that"])))
    assert_allclose(found, cosines(column("x", [*cells[:-1], None])), atol=1e-6)


@pytest.mark.parametrize("form", ["{:,}", "{:,} €"])
def test_whole_prices_with_points_between_thousands(form):
    prices = PRICES.round().astype(int)
    written = saved(column("price", [swapped(form.format(price)) for price in prices]), sep=";")
    assert_allclose(cosines(written), cosines(column("price", prices)), atol=1e-6)


def test_dates_that_leave_their_order_open():
    with pytest.raises(ValueError, match="'released' leave open"):
        cosines(column("released", ["01/02/2020", "03/04/2020", "05/01/2020"] * 20))


def test_a_stored_model_keeps_its_formats():
    table = FLAGS.assign(released=DATES.strftime("%d/%m/%Y"))
    adacf.BayesianCF().fit(
        click_frame(40, 60).assign(rating=lambda f: 1 + f.index % 5), item_features=table
    ).save("m.npz")
    encoder, new = adacf.load("m.npz").fitted.encoder, pd.DataFrame({"Drama": [1]})
    short, iso = (
        encoder.rows(new.assign(released=d)).toarray() for d in ("11/01/2020", "2020-01-11")
    )
    assert_allclose(short, iso)
    assert short[0, -5:].nonzero()[0].tolist() == [sorted(NAMES).index("Drama")]


@pytest.mark.parametrize("first", ["item_id", ""])
def test_vectors_under_numbers(first):
    vectors = np.random.default_rng(1).normal(size=(60, 5)).round(3)
    pd.DataFrame(vectors).rename_axis(first).to_csv("items.csv")
    assert_allclose(cosines("items.csv"), cosines(column("vector", list(vectors))), atol=1e-5)


@pytest.mark.parametrize("mark", ["\t", ","])
@pytest.mark.parametrize("last", [4, 30])
def test_two_stray_quotes_swallow_no_rows(mark, last):
    titles = [f"Film {item}" for item in ITEMS]
    titles[3], titles[last] = '"Weird tales', 'Single 12"'
    rows = (
        mark.join(row) for row in zip(map(str, ITEMS), titles, NAMES.tolist() * 12, strict=True)
    )
    Path("items").write_text("\n".join([mark.join(["item", "title", "genre"]), *rows]))
    assert adacf.read_items("items")["title"].tolist() == titles


def test_python_literals_as_lines():
    rows = [
        {"asin": f"A{n}", "title": f"It's {n}", "tags": [own]} for n, own in enumerate(GENRES * 5)
    ]
    rows[-1]["price"] = 2.5
    Path("plain").write_text("\n".join(map(json.dumps, rows)))
    Path("printed").write_text("\n".join(map(str, rows)))
    pd.testing.assert_frame_equal(adacf.read_items("printed"), adacf.read_items("plain"))


CLICKS = click_frame(40, 60)


@pytest.mark.parametrize("way", ["frames", "files", "command"])
def test_the_log_is_read_by_the_column_that_the_catalogue_has(way):
    parents = "P" + CLICKS.item.astype(str)
    log = pd.DataFrame(
        {
            "user": CLICKS.user,
            "asin": parents.where(CLICKS.user % 2 == 0, "V" + parents),
            "parent_asin": parents,
        }
    )
    meta = pd.DataFrame(
        {
            "title": [f"Film {n}" for n in ITEMS],
            "genres": GENRES,
            "parent_asin": [f"P{n}" for n in ITEMS],
        }
    )
    for name, frame in ("log", log), ("meta", meta):
        frame.to_json(name, orient="records", lines=True)
    if way == "command":
        assert main(["fit", "log", "--item-features", "meta", "-o", "m.npz"]) == 0
    model = {
        "frames": lambda: adacf.RankingCF().fit(log, item_features=meta),
        "files": lambda: adacf.fit("log", item_features="meta"),
        "command": lambda: adacf.load("m.npz"),
    }[way]()
    assert set(model.partial_fit(log.assign(user=99)).item_ids_) == set(meta.parent_asin)


def test_the_catalogue_is_joined_on_the_column_that_the_log_has():
    meta = pd.DataFrame({"product_id": [f"P{n}" for n in ITEMS], "sku": ITEMS, "genres": GENRES})
    model = adacf.fit(CLICKS, item_features=meta)
    model.add_items(pd.DataFrame({"product_id": ["P77"], "sku": [77], "genres": [["Drama"]]}))
    assert set(model.item_ids_) == {*ITEMS, 77}


@pytest.mark.filterwarnings("ignore")
def test_a_mutated_catalogue_is_encoded_or_refused():
    frame = FLAGS.assign(
        price=[*map("${:,.2f}".format, PRICES)], released=DATES.strftime("%d/%m/%Y"), genres=GENRES
    )[:12]
    texts = frame.to_csv(index=False), "\n".join(map(str, frame.to_dict("records")))
    rng, encoded = np.random.default_rng(0), 0
    for text in texts * 10:
        Path("items").write_bytes(mutated(text.encode(), rng))
        with suppress(ValueError):
            encoder, blocks = Encoder.fitted(item_table("items"))
            assert np.isfinite(encoder.joined(blocks).data).all()
            encoded += 1
    assert encoded
