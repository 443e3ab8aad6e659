"""Event logs and orders: types, repeats, guests, totals, and the roles of their columns."""

import gzip
import io
import warnings
from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet
import pytest

import adacf
from adacf import Ratings, RatingsFileWarning, read_ratings
from adacf.io.load import unpack

pytestmark = pytest.mark.filterwarnings("ignore::adacf.RatingsFileWarning")


def from_text(text, **options):
    return read_ratings(io.StringIO(text), **options)


def from_pandas(text, **options):
    return Ratings.from_frame(pd.read_csv(io.StringIO(text)), **options)


def from_polars(text, **options):
    return Ratings.from_frame(pl.read_csv(io.StringIO(text), null_values=[""]), **options)


def from_parquet(text, **options):
    return read_ratings(io.BytesIO(pd.read_csv(io.StringIO(text)).to_parquet()), **options)


@pytest.fixture(params=[from_text, from_pandas, from_polars, from_parquet])
def read(request):
    return request.param


def values(ratings):
    return {(str(u), str(i)): v for u, i, v in ratings.to_frame().itertuples(index=False)}


LOG = """shopper,sku,action
a,x,view
a,x,cart
a,x,Purchase
a,y,view
b,y,cart
b,z,remove_from_cart
b,,login
"""


def test_types_are_named_and_a_removal_is_no_interaction(read):
    with pytest.warns(RatingsFileWarning, match=r"'action'.*'view' \(2\).*left out.*remove_from"):
        found = read(LOG)
    assert values(found) == {("a", "x"): 1, ("a", "y"): 1, ("b", "y"): 1}
    assert found.left_out == {"other types": 1, "no item": 1}


def test_weights_choose_and_add_up(read):
    with pytest.warns(RatingsFileWarning, match="4 rows are left out"):
        found = read(LOG, event="action", weights={"cart": 3, "purchase": 5})
    assert (values(found), found.kind) == ({("a", "x"): 8, ("b", "y"): 3}, "counts")
    assert read(LOG, weights=["cart", "purchase"]).kind == "interactions"
    with pytest.warns(RatingsFileWarning, match="no row has the type 'cort'"):
        read(LOG, weights={"cort": 3, "purchase": 5})
    with pytest.raises(ValueError, match=r"no row has a type that counts.*'view'"):
        read(LOG, weights={"order": 1})


def test_weights_multiply_quantities_and_returns_subtract(read):
    text = "user,item,event,qty\na,x,view,\na,x,buy,4\na,x,return,1\nb,x,buy,2\nb,x,return,-2\n"
    assert values(read(text)) == {("a", "x"): 4}
    assert values(read(text, weights={"buy": 5, "return": -5})) == {("a", "x"): 15}


def test_types_in_another_language_are_found_by_their_profile():
    rows = [
        f"{u},{i},{('ansehen', 'kaufen')[(u + i) % 2]}" for u in range(4) for i in range(10, 14)
    ]
    for header in "user,item,art\n", "":
        with pytest.warns(RatingsFileWarning, match=r"'ansehen' \(8\), 'kaufen' \(8\)"):
            assert from_text(header + "\n".join(rows)).kind == "interactions"


@pytest.mark.parametrize(("yes", "no"), [("True", "False"), ("like", "dislike"), ("Y", "N")])
def test_a_column_of_yes_and_no_raises_a_doubt(read, yes, no):
    text = f"user,item,kept\n1,5,{yes}\n1,6,{no}\n2,5,{no}\n"
    with pytest.raises(ValueError, match=r"'kept' may be one.*--rating-column"):
        read(text)
    assert read(text, rating="kept").values.tolist() == [1, 0, 0]
    assert len(read(text, event="kept", weights=[yes])) == 1


@pytest.mark.parametrize("seed", range(5))
def test_repeats_against_a_plain_loop(read, seed, monkeypatch):
    monkeypatch.setattr(unpack, "BLOCK_BYTES", 300)
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame(
        rng.integers([1, 20, -3], [7, 29, 5], (120, 3)), columns=["user", "item", "quantity"]
    )
    frame = frame[frame.quantity != 0]
    sums, last, text = Counter(), {}, frame.to_csv(index=False)
    for user, item, quantity in frame.astype({"user": str, "item": str}).itertuples(index=False):
        sums[user, item] += quantity
        last[user, item] = quantity
    found = read(text)
    assert values(found) == values(read(text, rating="quantity")) == +sums
    assert (found.repeats, found.left_out["returned"]) == (
        len(frame) - len(sums),
        len(sums) - len(+sums),
    )
    assert (
        values(read(text, duplicates="last"))
        == values(read(text.replace("quantity", "stars")))
        == last
    )
    kept = read(text, duplicates="keep")
    assert (
        kept.to_frame().values.tolist()
        == found.events.to_frame().values.tolist()
        == frame.values.tolist()
    )
    assert values(kept.merged()) == +sums
    assert kept.to_matrix().sum() == (+sums).total()
    assert read(text, rating=False, duplicates="sum").values.sum() == len(frame)


def rebuys():
    rows = [
        (u, item, day)
        for u in range(6)
        for day, item in enumerate(["milk", f"a{u}", f"a{u + 1}", "tea", "milk"])
    ]
    return pd.DataFrame(rows, columns=["user", "item", "time"])


@pytest.mark.parametrize("by", ["time", "leave-one-out", "global-time"])
def test_a_split_by_time_sees_each_event(read, by):
    ratings = read(rebuys().to_csv(index=False))
    for data, items in (ratings, 4), (adacf.k_core(ratings, 2, 6), 2):
        train, test = adacf.split(data, 0.35 if items == 2 else 0.2, by)
        assert train.to_frame(times=True).query("item == 'milk'")["time"].tolist() == [0] * 6
        assert (len(train), test.to_frame()["item"].tolist()) == (6 * items, ["milk"] * 6)


def test_a_random_split_keeps_a_pair_on_one_side():
    train, test = adacf.split(rebuys(), 0.5)
    assert len(train) == len(test) == 12
    assert not values(train).keys() & values(test).keys()


def test_a_return_is_no_basket_and_leaks_into_no_training_part():
    text = "user,item,quantity,time\na,x,5,1\na,x,-1,2\na,y,2,3\na,x,-4,4\n"
    train, test = adacf.split(from_text(text), by="leave-one-out")
    assert (values(train), values(test)) == ({("a", "x"): 4}, {("a", "y"): 2})


def test_models_merge_events_as_the_reader_does():
    merged, kept = (Ratings.from_frame(rebuys(), duplicates=how) for how in (None, "keep"))
    first, second = (adacf.RankingCF().fit(data).recommend_many() for data in (merged, kept))
    pd.testing.assert_frame_equal(first, second)


def test_guests(read):
    text = "customer,product\n7.0,a\n,a\n8.0,b\n,c\n"
    with pytest.raises(ValueError, match="--skip-anonymous"):
        read(text)
    with pytest.warns(RatingsFileWarning, match="2 rows without a user"):
        found = read(text, skip_anonymous=True)
    assert (found.user_ids.tolist(), found.shape, found.left_out) == (
        [7, 8],
        (2, 2),
        {"anonymous": 2},
    )


@pytest.mark.parametrize("placeholder", ["NA", "null", "guest", "(not set)", "0", "-1"])
def test_a_placeholder_with_many_rows_gets_a_warning(placeholder):
    text = "session_id,user,item\n" + "".join(
        f"{n},{placeholder if n < 8 else n},{n % 5}\n" for n in range(10)
    )
    with pytest.warns(
        RatingsFileWarning, match=r"8 of 10 rows \(80%\).*--skip-anonymous.*session_id"
    ):
        from_text(text)
    assert from_text(text, skip_anonymous=True).user_ids.tolist() == [8, 9]


def test_the_user_0_is_usually_a_user():
    text = "".join(f"{user},{item}\n" for user in range(3) for item in range(9))
    assert len(from_text(text, skip_anonymous=True)) == 27


@pytest.mark.parametrize("closing", ["Total,,,9,", ",,,9,", ",Grand total,2,9,", ",,Total:,9,"])
def test_a_closing_total_is_left_out(closing):
    text = f"invoice,user,item,units,day\n1,a,x,4,2024-03-01\n2,b,y,5,2024-03-02\n{closing}\n\n"
    for read in from_text, from_pandas:
        with pytest.warns(RatingsFileWarning, match="closing row"):
            found = read(text)
        assert (values(found), np.ptp(found.times)) == ({("a", "x"): 4, ("b", "y"): 5}, 86400)
    assert len(from_text("user,item,plays\na,x,4\nTotal,4\n")) == 1


def log(template, header=""):
    rows = [(user, item) for user in range(1, 6) for item in range(6) if (user + item) % 3]
    lines = (
        template.format(
            u=u,
            i=700 + i,
            kind=i % 3 + 1,
            n=n,
            date=f"2024-05-{n + 1:02}",
            unix=1_700_000_000 + 60 * n,
            order=900 + n // 2,
        )
        for n, (u, i) in enumerate(rows)
    )
    return "\n".join([header, *lines]).lstrip()


@pytest.mark.parametrize(
    ("template", "header"),
    [
        ("{u},{i},88{kind}0,{unix}", ""),
        ("{u},{i},{kind}9.99,{unix}", ""),
        ("{u},{i},dept {kind},{date}", ""),
        ("{u},{date},{i},0", ""),
        ("{u},{unix},{i}", ""),
        ("{date},{u},{i}", ""),
        ("{u},{i},453{n:02}", ""),
        ("A{order},{u},{i},{date}", "OrderNo,Email (Billing),Item Name,Paid on"),
        ("{date},{u},{i},0.{kind}", "t_dat,customer_id,article_id,cost"),
        ("{u},{i},199{kind}-01-01,{date}", "user,item,aired,seen"),
        ("{u},{i},{n},{unix}", "user,item,watch_time_id,played_at"),
        ("{u},{i},10:00:00,{date}", "user,item,time,date"),
        ("#{order},{u},p,{i},{date}", "Name,Email,Location,Lineitem sku,Created at"),
        ("S{n},{u},{i},{date}", "Name,Billing Email,Product,Created at"),
    ],
)
def test_columns_get_their_roles_from_their_profiles(template, header):
    found = from_text(log(template, header))
    assert (len(found), found.kind, found.user_ids.tolist()) == (
        20,
        "interactions",
        [1, 2, 3, 4, 5],
    )
    assert sorted(found.item_ids) == [*range(700, 706)]
    assert (np.diff(found.times) > 0).all()


@pytest.mark.parametrize(
    ("template", "header", "cause"),
    [
        ("{u},{i},{kind}", "", "column 3 is the same in all rows of each item"),
        ("{u},{i},{kind}", "user,item,label", "'label' is the same in all rows of each item"),
        ("{order},{u},{i}", "", "column 2 is the same for each value of column 1"),
        ("{u},{date}", "", "column 2 holds times"),
        ("{u},{date},30.{i},-97.5,{i}", "", "column 3 holds fractions"),
        ("SO{order},{i},{order}", "Name,Product,time", "'Name' holds order numbers"),
        ("#{order},{i}", "Name,Lineitem sku", "'Name' holds order numbers"),
        ("{u},shop {kind},{i}", "Email,Location,Lineitem sku", "'Location' or 'Lineitem sku'"),
    ],
)
def test_a_doubt_names_the_columns(template, header, cause):
    with pytest.raises(ValueError, match=cause):
        from_text(log(template, header))


@pytest.mark.parametrize("seed", range(20))
def test_real_ratings_are_never_taken_for_a_category(seed):
    rng = np.random.default_rng(seed)
    users, items = rng.integers(100, 4000, (2, 300))
    ratings = rng.choice([3, 4, 5], 300, p=[0.1, 0.2, 0.7])
    assert from_text("".join(map("{},{},{}\n".format, users, items, ratings))).kind == "ratings"


@pytest.mark.parametrize(
    "time",
    [
        "2024/03/15 2:00:00 PM GMT+2",
        "Fri Mar 15 2024 14:00:00 GMT+0200 (Eastern European Time)",
        "2024-03-15 17:30:00 UTC+5:30",
        "15 Mar 2024 07:00 GMT-05:00",
        "2024-03-15 12:00:00 UTC",
        "45366.5",
        "45366,5",
    ],
)
def test_zones_and_serial_dates(read, time):
    found = read(f'user,item,date\n1,2,"{time}"\n')
    assert found.times.tolist() == [pd.Timestamp("2024-03-15 12:00Z").timestamp()]


BASKETS = [
    ["soy milk"],
    ["tea", "soy milk", "sea salt"],
    ["sea salt", "tea"],
    ["figs", "tea", "rye", "jam"],
]


@pytest.mark.parametrize("mark", [",", ";", "\t", ", ", "|"])
def test_baskets(mark):
    text = "\n\n".join(map(mark.join, BASKETS))
    expected = [[n, item, 1] for n, basket in enumerate(BASKETS, 1) for item in basket]
    frames = (
        pd.DataFrame({"items": BASKETS}),
        pd.DataFrame([[*basket, None, None, None][:4] for basket in BASKETS]),
        pl.DataFrame({"a": BASKETS}),
    )
    found = [Ratings.from_frame(frame, layout="baskets") for frame in frames]
    found += [
        from_text(header + text, layout="baskets") for header in ("", f"Item 1{mark}Item 2\n")
    ]
    found.append(
        from_text("\n".join(f'"{",".join(basket)}"' for basket in BASKETS), layout="baskets")
    )
    found.append(read_ratings(io.BytesIO(frames[0].to_parquet()), layout="baskets"))
    assert all(each.to_frame().values.tolist() == expected for each in found)
    with pytest.warns(RatingsFileWarning, match="items too.*--layout baskets"):
        from_text(text, layout="lists")


def test_a_name_with_a_blank_is_one_item():
    assert from_text("a,oat milk\nb,green tea\n", layout="lists").shape == (2, 2)


def test_stars_are_counted():
    assert from_text("Name,A,B\nEva,★★★☆☆,★\n", layout="wide").values.tolist() == [3, 1]


def test_sequences():
    frame = pd.DataFrame({"user": [1, 2, 1], "items": [[9, 4, 9], [4, 7], [3]]})
    texts = "1 9 4 9\n2 4 7\n1 3\n", "1\t9,4,9\n2\t4,7\n1\t3\n", frame.to_csv(index=False)
    found = [from_text(text, layout="sequences") for text in texts]
    for each in *found, Ratings.from_frame(frame, layout="sequences"):
        assert each.events.times.tolist() == [1, 2, 3, 1, 2, 4]
        assert values(adacf.split(each, by="leave-one-out")[1]) == {("1", "3"): 1, ("2", "7"): 1}


@pytest.mark.parametrize("answer", ["{} - Fine", "{}", "{} stars", "Fine ({})", "{}/5", "{}. Fine"])
def test_forms(answer):
    a, b, c = (answer.format(n) for n in (1, 3, 5))
    text = (
        "Timestamp,Name,Age,Dune,Heat,Up,Remarks\n"
        f"2/3/2024 10:01,Eva,34,{a},Not seen,{c},none at all\n"
        f"2/3/2024 11:01,Kai,51,Not seen,{b},{b},\n"
    )
    with pytest.raises(ValueError, match="--layout wide"):
        from_text(text)
    for read in from_text, from_pandas:
        with warnings.catch_warnings(record=True, action="always") as said:
            found = values(read(text, layout="wide"))
        assert found == {("Eva", "Dune"): 1, ("Eva", "Up"): 5, ("Kai", "Heat"): 3, ("Kai", "Up"): 3}
        notes = " ".join(str(note.message) for note in said)
        assert "'Age' are on another scale" in notes
        assert "2 answers have no number" in notes


@pytest.mark.parametrize("encoding", [None, "DELTA_BYTE_ARRAY"])
def test_a_long_text_that_parquet_repeats_is_refused(encoding, monkeypatch):
    monkeypatch.setattr(unpack, "RATIO_FROM_BYTES", 1 << 20)
    table, file = pa.table({"user": ["u" * 5000] * 2000, "item": [1] * 2000}), io.BytesIO()
    coding = {"use_dictionary": False, "column_encoding": {"user": encoding}} if encoding else {}
    pyarrow.parquet.write_table(table, file, **coding)
    with pytest.raises(ValueError, match="200 times"):
        read_ratings(io.BytesIO(file.getvalue()))


def test_the_ratio_applies_to_the_bytes_read_so_far(monkeypatch):
    monkeypatch.setattr(unpack, "RATIO_FROM_BYTES", 1 << 20)
    monkeypatch.setattr(unpack, "BLOCK_BYTES", 1 << 20)
    harmless = gzip.compress(b"1,1,3\n" * 400_000, 0)  # it brings the whole file under the ratio
    Path("bomb").write_bytes(gzip.compress(b"1,1,3\n" * 1_000_000) * 40 + harmless)
    with pytest.raises(ValueError, match="200 times"):
        sum(map(len, unpack.unpacked_blocks(Path("bomb"), None)))


def test_negative_quantities_as_ledgers_write_them():
    assert from_text("user,item,qty\n1,2,9\n1,2,1-\n1,2,(2)\n").values.tolist() == [6]


def test_dates_that_are_dropped_for_a_doubt_get_a_note(read):
    with pytest.warns(RatingsFileWarning, match="day or the month.*times are left out"):
        assert read("user,item,date\n1,2,01/02/2024\n").times is None


def test_a_letter_is_not_taken_for_a_refusal():
    assert len(from_text("user,item,action\n1,5,N\n1,6,S\n2,5,W\n")) == 3
