"""Inputs from which rows, fields or times could go missing without a word."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import click_frame, genre_table, rating_frame

import adacf
from adacf import RatingsFileWarning, read_ratings
from adacf.cli import main
from adacf.text import for_csv, from_csv

FRAME = rating_frame()
SECONDS = 1.5e9 + 3600 * np.arange(len(FRAME))


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("zipped", [True, False])
def test_parts_beside_a_file_of_ratings_are_named(header, zipped):
    def source():
        if zipped:
            with zipfile.ZipFile("d.zip", "w") as archive:
                for file in Path("d").iterdir():
                    archive.write(file)
        return "d.zip" if zipped else "d"

    Path("d").mkdir()
    FRAME[:100].to_csv("d/ratings.csv", index=False, header=header)
    Path("d/movies.csv").write_text("item,title\ni1,A film\n")
    assert len(read_ratings(source())) == 100
    FRAME[100:].to_csv("d/2017.csv", index=False, header=header)
    with pytest.raises(ValueError, match=r"2017\.csv"):
        read_ratings(source())


@pytest.mark.parametrize("first", [300, 6000])
def test_a_json_field_that_comes_late_is_seen(first):
    records = [{"user": n // 9, "item": n % 99} for n in range(7000)]
    for n, record in enumerate(records[first:]):
        record["rating"] = 1 + n % 5
    Path("r.json").write_text("\n".join(map(json.dumps, records)))
    with pytest.raises(ValueError, match="record 1: the rating is empty"):
        read_ratings("r.json")
    with pytest.warns(RatingsFileWarning, match="not rated"):
        assert len(read_ratings("r.json", missing="")) == 7000 - first


def test_json_with_a_key_for_each_item_keeps_every_key():
    records = [{"user": f"u{n}", "i0": 3, f"i{n + 1}": 1 + n % 5} for n in range(400)]
    Path("r.json").write_text(json.dumps(records))
    assert len(read_ratings("r.json", layout="wide")) == 800


@pytest.mark.parametrize("odd", ["", "n/a", "9999-12-31 00:00:00", "0001-01-01 00:00:00"])
@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%d %b %Y %H:%M"])
def test_one_row_without_a_time_costs_the_others_nothing(odd, form):
    times = pd.to_datetime(SECONDS, unit="s").strftime(form).tolist()
    times[5] = odd
    FRAME.assign(time=times).to_csv("r.csv", index=False)
    with pytest.warns(RatingsFileWarning, match="1 rows have no time"):
        found = read_ratings("r.csv").times
    assert found.tolist() == [*SECONDS[:5], SECONDS[0], *SECONDS[6:]]


@pytest.mark.parametrize("share", [0.001, 0.3, 0.7, 1])
@pytest.mark.parametrize("unit", [1e3, 1e6])
def test_times_in_several_units(share, unit):
    is_finer = np.random.default_rng(0).random(len(FRAME)) < share
    times = np.where(is_finer, SECONDS * unit, SECONDS).astype(np.int64)
    assert read_ratings(FRAME.assign(time=times)).times.tolist() == SECONDS.tolist()


def test_unix_times_with_thousands_separators():
    FRAME.assign(timestamp=[f"{t:,.0f}" for t in SECONDS]).to_csv("r.csv", index=False)
    assert read_ratings("r.csv").times.tolist() == SECONDS.tolist()


def test_zeros_in_a_full_sheet_stop_the_reader():
    FRAME.pivot(index="user", columns="item", values="rating").fillna(0).to_csv("w.csv")
    with pytest.raises(ValueError, match=r"--missing.*--no-missing"):
        read_ratings("w.csv", layout="wide")
    assert len(read_ratings("w.csv", layout="wide", missing=False)) == 120 * 80


def test_an_impression_is_no_interaction():
    events = click_frame().assign(event=lambda f: np.where(f.index % 3, "Impression", "purchase"))
    with pytest.warns(RatingsFileWarning, match="4,000 rows are left out"):
        assert len(read_ratings(events)) == 2000
    assert len(read_ratings(events, weights=["impression", "purchase"])) == 6000


def test_many_guests_under_one_name_stop_the_reader():
    clicks = click_frame().assign(user=lambda f: f.user.astype(str).where(f.index % 4 > 0, "guest"))
    with pytest.raises(ValueError, match=r"--skip-anonymous.*--no-skip-anonymous"):
        read_ratings(clicks)
    with pytest.warns(RatingsFileWarning):
        assert "guest" in read_ratings(clicks, skip_anonymous=False).user_ids


def test_the_guard_against_formulas_can_always_be_undone():
    rng = np.random.default_rng(0)
    for text in ("".join(rng.choice([*"'=@-+ a1"], rng.integers(5))) for _ in range(2000)):
        assert from_csv(for_csv(text)) == text


@pytest.mark.parametrize("ending", ["csv", "parquet"])
def test_our_own_files_read_back_to_the_same_ids(ending, capsys):
    frame = FRAME.assign(user="@" + FRAME.user, item=FRAME["item"].str.replace("i1", "'-i1"))
    frame.to_parquet("r.parquet")
    assert main(f"split r.parquet -o a.{ending} b.{ending}".split()) == 0
    assert ("120 users got a leading '" in capsys.readouterr().err) == (ending == "csv")
    found = read_ratings([f"a.{ending}", f"b.{ending}"]).to_frame()
    assert sorted(found.values.tolist()) == sorted(frame.values.tolist())


@pytest.mark.parametrize("as_text", [False, True])
@pytest.mark.parametrize("odd", [[np.inf] * 60, [1.5, 2.5], [0.5] * 61])
def test_one_broken_vector_is_empty_and_counted(odd, as_text):
    table = genre_table()[["item", "embedding"]]
    table.at[4, "embedding"] = odd
    table = table.assign(embedding=table.embedding.map(str)) if as_text else table
    with pytest.warns(UserWarning, match="1 vectors of 'embedding'.*'4'"):
        model = adacf.RankingCF(without="learning").fit(click_frame(), item_features=table)
    assert model.item_features_ == {"embedding": "vector"}


def test_a_huge_number_is_a_number():
    table = genre_table()[["item", "price"]]
    table.loc[4, "price"] = 1e30
    model = adacf.RankingCF(without="learning").fit(click_frame(), item_features=table)
    assert model.item_features_ == {"price": "number"}
