"""After any series of updates a model holds what a refit would, and its file loses nothing."""

import os
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import click_frame

import adacf
from adacf.cli import main
from adacf.files import atomic_writer, write_text
from adacf.models.ranker.item_graph import NEIGHBOURS, Neighbours, pruned


def held(model):
    """The training pairs and the histories, by raw ids."""
    pairs, histories = model.data.raw.tocoo(), model.fitted.scorer.corpus.histories
    users, items = model.user_ids_, model.item_ids_
    owners = histories.by_entry(np.arange(len(histories)))
    return (
        sorted(zip(users[pairs.row], items[pairs.col], pairs.data, model.data.times, strict=True)),
        sorted(
            zip(
                users[owners],
                items[histories.items],
                histories.values,
                histories.times,
                strict=True,
            )
        ),
    )


def log(rng, column, rows=260):
    frame = pd.DataFrame({"user": rng.integers(9, size=rows), "item": rng.integers(7, size=rows)})
    frame.loc[rows - 40 :, ["user", "item"]] += 2
    values = rng.integers(1, 6, rows) if column == "rating" else rng.choice([-2, -1, 1, 1, 2], rows)
    if column == "quantity":  # returns by a user, and of an item, that come again only later
        frame.loc[:1, ["user", "item"]], values[:2] = [[10, 3], [3, 8]], -1
        frame.loc[rows - 2 :, ["user", "item"]], values[-2:] = [[10, 3], [3, 8]], 3
    return frame.assign(**{column: values, "time": 1_600_000_000 + 60 * np.arange(rows)})


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("column", ["quantity", "rating"])
@pytest.mark.parametrize("events", [False, True])
def test_histories_equal_those_of_a_refit(seed, column, events):
    rng = np.random.default_rng(seed)
    frame, start = log(rng, column), 120

    def fitted(rows):
        return adacf.RankingCF(horizon="next" if events else None, include_seen=events).fit(rows)

    model = fitted(frame[:start])
    for rows in np.array_split(np.arange(start, len(frame)), np.sort(rng.choice(140, 12, False))):
        model.partial_fit(frame.iloc[rows])
        if rng.random() < 0.4:  # an export that overlaps the ones before
            model.partial_fit(frame[: rows.max(initial=start - 1) + 1].tail(60))
        if rng.random() < 0.3:
            model.save("m.npz")
            model = adacf.load("m.npz")
    assert held(model) == held(fitted(frame))
    for user in model.user_ids_:
        for item in model.recommend(user, 1)["item"]:
            assert np.isfinite(model.explain(user, item)["effect"]).all()


def test_the_same_file_twice_is_counted():
    frame = log(np.random.default_rng(0), "quantity")
    model = adacf.fit(frame[:200]).partial_fit(frame[200:])
    with pytest.warns(UserWarning, match="60 of 60 rows are in the model already"):
        model.partial_fit(frame[200:])


def row(**columns):
    return pd.DataFrame([{"user": 1, "item": 2} | columns])


@pytest.mark.parametrize("read", [lambda rows: rows, adacf.read_ratings])
@pytest.mark.parametrize(
    "times",
    [(1, 20_000, 30_000, 60_000), (30_000, 50_000, 55_000, 60_000), (8e10, 9e10, 9.5e10, 2e11)],
)
def test_the_unit_of_time_is_that_of_the_fit(times, read):
    frame = click_frame(20, 30).assign(time=lambda f: np.linspace(*times[:2], len(f)).round())
    adacf.RankingCF(horizon="next").fit(frame).save("m.npz")
    model = adacf.load("m.npz")
    for item, time in ("a", times[2]), ("b", times[3]):
        model.partial_fit(read(row(item=item, time=time)))
    own = model.fitted.scorer.corpus.histories.select(model.user_ids_.get_indexer([1]))
    assert model.item_ids_[own.items[:2]].tolist() == ["b", "a"]


@pytest.mark.parametrize("horizon", [None, "next"])
def test_a_made_up_time_shields_no_rating_but_a_real_one_does(horizon):
    frame = log(np.random.default_rng(0), "rating")
    model = adacf.CombinedCF(horizon=horizon).fit(frame)

    def ratings():
        both, pair = (model, model.rating_model_), adacf.read_ratings(row())
        return [each.data.raw[each.index_pairs(pair)][0] for each in both]

    model.partial_fit(row(rating=2.5, time=frame.time.max() + 9)).partial_fit(
        row(rating=1, time=frame.time.min())
    )
    assert ratings() == [2.5, 2.5]
    model.partial_fit(row(rating=5)).partial_fit(row(rating=1.5, time=frame.time.max() - 5))
    assert ratings() == [1.5, 1.5]


def test_an_update_is_read_as_the_first_file_was():
    rows = "".join(f"{u};{i};buy;{13 + i % 9}/01/2020\n" for u, i in click_frame(20, 30).values)
    Path("all.csv").write_text("Kunde;Ware;action;date\n" + rows + "1;2;view;14/01/2020\n")
    Path("day.csv").write_text(
        "Kunde,Ware,action,date\n1,x,buy,01/02/2020\n1,y,view,01/02/2020\n,z,buy,01/02/2020\n"
    )
    options = ["--user-column=Kunde", "--item-column=Ware", "--weights=buy=5", "--skip-anonymous"]
    assert main(["fit", "all.csv", "-o", "m.npz", *options]) == 0
    assert main(["update", "m.npz", "day.csv", "-o", "m.npz"]) == 0
    model = adacf.load("m.npz").partial_fit(row(item="w"))  # which has none of those columns
    added = [pair[1:] for pair in held_pairs(model) if not pair[1].isdigit()]
    assert added[1:] == [("x", 5, pd.Timestamp("2020-02-01").timestamp())]


@pytest.mark.parametrize("encoding", ["cp1251", "utf-8"])
def test_the_code_page_of_the_fit_is_for_what_is_no_unicode(encoding):
    click_frame(20, 30).to_csv("all.csv", index=False)
    row(item="Журнал").to_csv("day.csv", index=False, encoding=encoding)
    assert main(["fit", "all.csv", "-o", "m.npz", "--encoding", "cp1251"]) == 0
    assert main(["update", "m.npz", "day.csv", "-o", "m.npz"]) == 0
    assert "Журнал" in adacf.load("m.npz").item_ids_


def held_pairs(model):
    pairs = model.data.raw.tocoo()
    return sorted(
        zip(pairs.row, model.item_ids_[pairs.col], pairs.data, model.data.times, strict=True)
    )


def test_neighbour_lists_do_not_grow():
    frame = click_frame(400, 400, genres=2)
    model = adacf.fit(frame[:3000])
    for start in range(3000, 6000, 500):
        model.partial_fit(frame[start : start + 500])
    assert np.diff(model.fitted.scorer.features.graph.neighbours.offsets).max() == NEIGHBOURS


def test_pruning_keeps_each_items_strongest_neighbours():
    rng, lengths = np.random.default_rng(0), [260, 3, 0, 201]
    items = np.concatenate([rng.permutation(300)[:length] for length in lengths])
    offsets, weights = np.append(0, np.cumsum(lengths)), rng.random(len(items), np.float32)
    kept = pruned(Neighbours(offsets, items, weights, weights), counts=np.ones(300))
    for row in range(4):
        own, left = weights[slice(*offsets[row : row + 2])], slice(*kept.offsets[row : row + 2])
        assert sorted(kept.weights[left]) == sorted(own)[-NEIGHBOURS:]


def test_many_small_updates_keep_the_vectors_apart_as_one_does():
    frame = click_frame(200, 90).sample(frac=1, random_state=0)
    fitted, spectra = adacf.fit(frame[:1000]).fitted, []
    for step in 2000, 50:
        model = adacf.RankingCF().with_state(fitted)
        for start in range(1000, 3000, step):
            model.partial_fit(frame[start : start + step])
        vectors = model.fitted.scorer.features.graph.vectors
        spectra.append(np.linalg.svd(vectors, compute_uv=False))
    assert np.ptp(np.log(spectra[1])) < np.ptp(np.log(spectra[0])) + 0.5


def test_updates_at_once_all_count():
    adacf.fit(click_frame(20, 30)).save("m.npz")
    os.chmod("m.npz", 0o600)
    for name in "abcd":
        row(item=name).to_csv(name, index=False)
    commands = (["update", "m.npz", name, "-o", "m.npz"] for name in "abcd")
    threads = [threading.Thread(target=main, args=[command]) for command in commands]
    for step in threading.Thread.start, threading.Thread.join:
        for thread in threads:
            step(thread)
    assert set("abcd") <= set(adacf.load("m.npz").item_ids_)
    assert os.stat("m.npz").st_mode & 0o777 == 0o600


def test_a_private_file_is_private_while_it_is_written():
    write_text("a", "old")
    os.chmod("a", 0o640)
    with atomic_writer("a"):
        assert {path.stat().st_mode & 0o777 for path in Path().iterdir()} == {0o640}


def test_the_next_save_removes_what_a_killed_one_left():
    code = "import os, adacf.files\nwith adacf.files.atomic_writer('a'): os.kill(os.getpid(), 9)"
    subprocess.run([sys.executable, "-c", code], check=False)
    assert len(os.listdir()) == 1
    write_text("a", "new")
    assert os.listdir() == ["a"]
