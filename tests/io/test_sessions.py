"""Cells that hold lists, and times that come in two columns or give no order."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import mutated

import adacf

SESSIONS = {1: [13, 14, 15, 16], 2: [15, 16, 17], 3: [18, 13], 4: [14, 19, 12]}


def in_order(source, **options):
    rows = adacf.read_ratings(source, **options).to_frame(times=True)
    return rows.sort_values("time").groupby("user")["item"].agg(list).to_dict()


def events(items):
    rows = [
        {"aid": item, "ts": 1661201010000 + 1000 * k, "type": "clicks"}
        for k, item in enumerate(items)
    ]
    return [*rows[::-1], {"aid": 99, "ts": 1661201000000, "type": "impression"}]


FRAMES = {
    "ids": {"item_ids": [*SESSIONS.values()]},
    "events": {"events": [*map(events, SESSIONS.values())]},
    "a history and its target": {
        "history": [own[:-1] for own in SESSIONS.values()],
        "target": [own[-1] for own in SESSIONS.values()],
    },
    "lists by name": {
        "item_id_list": [own[::-1] for own in SESSIONS.values()],
        "timestamp_list": [[*range(len(own), 0, -1)] for own in SESSIONS.values()],
    },
    "twin lists": {
        "items": [own[::-1] for own in SESSIONS.values()],
        "timestamps": [[*range(len(own), 0, -1)] for own in SESSIONS.values()],
        "tags": [["a", "b"]] * 4,
    },
}


@pytest.mark.parametrize("container", ["frame", "jsonl", "json", "parquet", "csv", "xlsx"])
@pytest.mark.parametrize("form", FRAMES)
def test_lists_in_any_container(form, container):
    source = frame = pd.DataFrame({"session_id": [*SESSIONS]} | FRAMES[form])
    if "json" in container:
        frame.to_json(source := "log", orient="records", lines=container == "jsonl")
    elif container != "frame":
        write = getattr(frame, f"to_{container.replace('xlsx', 'excel')}")
        write(source := f"log.{container}", index=False)
    assert in_order(source) == in_order(source, layout="sequences") == SESSIONS


def test_a_list_beside_the_item_is_no_item():
    rows = [{"user": u, "asin": own[0], "helpful": [1, 2]} for u, own in SESSIONS.items()]
    Path("log").write_text("\n".join(map(json.dumps, rows)))
    assert adacf.read_ratings("log").to_frame()["item"].tolist() == [13, 15, 18, 14]


def test_each_basket_has_its_rows_time():
    frame = pd.DataFrame(
        {"user": 1, "date": ["2020-02-01", "2020-01-01"], "products": [["a", "b"], ["c"]]}
    )
    assert in_order(frame) == {1: ["c", "a", "b"]}


@pytest.mark.parametrize("every_prefix", [False, True])
def test_recbole_sessions(every_prefix):
    rows = [
        f"{user}\t{' '.join(map(str, own[:k]))}\t{own[k]}\n"
        for user, own in SESSIONS.items()
        for k in range(0 if every_prefix else len(own) - 1, len(own))
    ]
    header = "session_id:token\titem_id_list:token_seq\titem_id:token\n"
    Path("log.inter").write_text(header + "".join(rows))
    assert in_order("log.inter") == SESSIONS


def test_a_printed_array_that_was_cut_short():
    Path("log").write_text("user,items\n1,[1 2 3 ... 8 9]\n2,[4 5]\n")
    with pytest.raises(ValueError, match="cut short"):
        adacf.read_ratings("log")


def test_a_row_number_is_not_taken_as_the_user():
    Path("log").write_text(
        "".join(f"{n}\tU{n % 3}\t11/2{n}/2019 2:05:58 AM\tN{n} N1{n}\n" for n in range(3, 9))
    )
    with pytest.raises(ValueError, match="row number"):
        adacf.read_ratings("log")
    found = adacf.read_ratings("log", user=2, item=4, rating=False)
    assert (found.shape, found.times is None) == ((3, 12), False)


def test_a_list_of_something_else_does_not_stand_in_for_unknown_items():
    frame = pd.DataFrame(
        {"user": [1, 2], "thing": ["a", "b"], "colours": [["red", "tan"], ["red"]]}
    )
    with pytest.raises(ValueError, match="could be the item"):
        adacf.read_ratings(frame)
    assert adacf.read_ratings(frame, item="thing").item_ids.tolist() == ["a", "b"]


@pytest.mark.parametrize(
    ("header", "date", "clock"),
    [
        ("Date,Time,Customer,Item\n", "%Y-%m-%d", "%H:%M:%S"),
        ("order_date,order_time,user,item\n", "%d.%m.%Y", "%H:%M"),
        ("Day,Hour of sale,user,item\n", "%m/%d/%Y", "%I:%M %p"),
        ("date,time,user,item\n", "%Y%m%d", "%H:%M:%S"),
        ("date,hour,user,item\n", "%Y-%m-%d", "%-H"),
        ("Date,Time,Customer,Item\n", "%Y-%m-%d 00:00:00", "%H:%M:%S"),
    ],
)
def test_a_date_and_a_time_of_day_are_one_time(header, date, clock):
    times = pd.date_range("2021-03-11 09:00", periods=12, freq="7h")
    rows = (f"{t:{date}},{t:{clock}},C{n % 3},P{n}\n" for n, t in enumerate(times))
    Path("log").write_text(header + "".join(rows))
    assert adacf.read_ratings("log").times.tolist() == [t.timestamp() for t in times]


def test_a_spreadsheets_days_and_fractions_are_one_time():
    frame = pd.DataFrame(
        {"user": 1, "item": [1, 2, 3], "date": [44256, 44256, 44257], "time": [0, 0.5, 0.25]}
    )
    start = pd.Timestamp("2021-03-01").timestamp()
    assert (adacf.read_ratings(frame).times - start).tolist() == [0, 12 * 3600, 30 * 3600]


@pytest.mark.parametrize("mark", [", ", "|", ";"])
def test_baskets_of_names(mark):
    cells = [f"milk{mark}rye bread", "green tea"]
    frame = pd.DataFrame({"user": [1, 2], "date": "2020-01-01", "items": cells})
    assert adacf.read_ratings(frame).item_ids.tolist() == ["milk", "rye bread", "green tea"]
    assert adacf.read_ratings(frame, layout="rows").item_ids.tolist() == cells


def test_day_first_settles_what_the_dates_leave_open():
    frame = pd.DataFrame({"user": 1, "item": ["a", "b"], "date": ["01/03/2020", "02/01/2020"]})
    assert in_order(frame, day_first=True) == {1: ["b", "a"]}
    assert in_order(frame, day_first=False) == {1: ["a", "b"]}


def test_iso_dates_among_day_first_ones_stay_as_they_are():
    dates = ["25/01/2020", "2020-01-02", "03/01/2020"]
    assert in_order(pd.DataFrame({"user": 1, "item": [*"abc"], "date": dates})) == {1: [*"bca"]}


def test_times_without_an_order_stop_a_next_item_fit():
    rows = [(user, item, f"2016-05-0{user}") for user, own in SESSIONS.items() for item in own]
    with pytest.raises(ValueError, match="the times give no order"):
        adacf.RankingCF(horizon="next").fit(pd.DataFrame(rows, columns=["user", "item", "date"]))


@pytest.mark.parametrize(
    "cells", [["1,234.50", "7"], ["1.234,50", "7,00"], ["$1,234.50", "$7"], ["1 234,50 €", "7 €"]]
)
def test_amounts_as_counts(cells):
    frame = pd.DataFrame({"user": 1, "item": ["a", "b"], "weight": cells})
    assert adacf.read_ratings(frame).values.tolist() == [1234.5, 7]


@pytest.mark.filterwarnings("ignore")
def test_mutated_sessions_are_read_or_refused():
    frames = [pd.DataFrame({"session_id": [*SESSIONS]} | columns) for columns in FRAMES.values()]
    texts = [text for f in frames for text in (f.to_csv(), f.to_json(orient="records", lines=True))]
    texts += [
        "user,item,date,time\n1,2,44256,0.5\n1,3,44257,0.25\n",
        "user,item,date,hour\n1,2,20200101,7\n",
    ]
    rng, outcomes = np.random.default_rng(0), set()
    for text in texts * 8:
        Path("log").write_bytes(mutated(text.encode(), rng))
        try:
            outcomes.add(type(adacf.read_ratings("log")))
        except ValueError as fault:
            outcomes.add(str(fault)[:3])
    assert outcomes == {adacf.Ratings, "log"}
