"""A random table, written in every form and read back; and the same files, mutated."""

import gzip
import io
import json

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import scipy.io
import scipy.sparse as sp
from samples import mutated

from adacf import Ratings, read_ratings
from adacf.io.load import unpack
from adacf.io.matrix import read_matrix
from adacf.io.ratings import as_ratings


def random_table(seed):
    rng = np.random.default_rng(seed)
    filled = rng.random(rng.integers(9, 40, 2)) < rng.uniform(0.3, 0.8)
    users, items = np.nonzero(filled)
    ratings = rng.integers(1, 11, len(users)) / 2
    times = 86400 * rng.integers(12_000, 20_000, len(users))
    return pd.DataFrame(
        {"user": 3 * users + 1, "item": 7 * items + 20, "rating": ratings, "time": times}
    )


def dated(frame):
    return frame.assign(time=pd.to_datetime(frame.time, unit="s"))


def sheet(frame):
    return frame.pivot(index="user", columns="item", values="rating")


def blocks(frame, path):
    parts = (
        f"{item}:\n" + rows.drop(columns="item").to_csv(index=False, header=False)
        for item, rows in dated(frame).groupby("item")
    )
    path.write_text("".join(parts))


def market(frame, path):
    scipy.io.mmwrite(
        text := io.BytesIO(), sp.coo_array((frame.rating, (frame.user - 1, frame["item"] - 1)))
    )
    path.write_bytes(gzip.compress(text.getvalue()))


def parts(frame, path):
    path.mkdir()
    (path / "_SUCCESS").touch()
    (path / "part-0.csv").touch()
    frame[:0].to_csv(path / "part-1.csv", index=False)
    frame[:7].to_csv(path / "part-2.csv", index=False)
    frame[7:].iloc[:, ::-1].to_csv(path / "part-10.csv.gz", index=False)


def workbook(frame, path, **options):
    with path.open("wb") as file:
        frame.to_excel(file, engine="openpyxl", **options)


def mixed_json(frame, path):
    records = frame.astype(object).to_dict("records")
    for record in records[3::2]:
        record |= {"user": str(record["user"]), "review": {"text": 'a "b" [c]\n'}}
    path.write_text("\n".join(map(json.dumps, records)))


def lists(frame, path, first=" ", rest=" "):
    lines = (
        f"{user}{first}{rest.join(map(str, items))}\n"
        for user, items in frame.groupby("user")["item"]
    )
    path.write_text("".join(lines))


WHOLE = {
    "csv": lambda f, p: f.to_csv(p, index=False),
    "no header": lambda f, p: f.to_csv(p, index=False, header=False, sep="\t"),
    "savetxt": lambda f, p: np.savetxt(p, f),
    "iso dates": lambda f, p: dated(f).to_csv(p),
    "day first": lambda f, p: dated(f).to_csv(p, date_format="%d/%m/%Y", sep=";", decimal=","),
    "milliseconds": lambda f, p: f.assign(time=f.time * 1000).to_csv(p),
    "json lines": lambda f, p: f.to_json(p, orient="records", lines=True, compression="gzip"),
    "json array": lambda f, p: f.to_json(p, orient="records"),
    "indented json": lambda f, p: f.to_json(p, orient="records", indent=2),
    "mixed json": mixed_json,
    "parquet": lambda f, p: dated(f).astype({"user": float, "item": "category"}).to_parquet(p),
    "partitions": lambda f, p: f.to_parquet(p, partition_cols=["user"]),
    "parts": parts,
    "workbook": lambda f, p: workbook(dated(f), p, index=False),
    "blocks": blocks,
}
UNTIMED = {
    "wide": lambda f, p: sheet(f).to_csv(p),
    "wide, from R": lambda f, p: sheet(f).to_csv(p, na_rep="NA", index_label=False, sep=" "),
    "wide, an item a row": lambda f, p: sheet(f).T.to_csv(p),
    "wide, two levels": lambda f, p: f.pivot_table(["rating"], "user", "item").to_csv(p),
    "wide workbook": lambda f, p: workbook(sheet(f), p, startrow=1),
    "wide parquet": lambda f, p: sheet(f).rename(columns=str).reset_index().to_parquet(p),
    "matrix market": market,
}
UNRATED = {
    "pairs": lambda f, p: f[["user", "item"]].to_csv(p, index=False, header=False),
    "lists": lists,
    "lists with commas": lambda f, p: lists(f, p, ",", ","),
    "lists in one cell": lambda f, p: lists(f, p, "\t", ","),
}
FORMS = WHOLE | UNTIMED | UNRATED


def rows(frame):
    return sorted(map(tuple, frame.to_numpy().tolist()))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("form", FORMS)
def test_every_form_reads_back(form, seed, tmp_path, monkeypatch):
    if seed == 3:
        monkeypatch.setattr(unpack, "BLOCK_BYTES", 1500)
    frame = random_table(seed)
    FORMS[form](frame, tmp_path / "data")
    expected = frame if form in WHOLE else frame.drop(columns="time")
    found = read_ratings(tmp_path / "data")
    assert rows(found.to_frame(times=True)) == rows(
        expected.assign(rating=1) if form in UNRATED else expected
    )
    assert found.kind == ("interactions" if form in UNRATED else "ratings")


@pytest.mark.parametrize("seed", range(3))
def test_every_form_in_memory_reads_back(seed):
    frame = random_table(seed)
    text, unnamed = frame.to_csv(index=False), frame.set_axis(range(4), axis=1)
    tables = dated(frame), unnamed, pl.from_pandas(dated(frame)), pa.table(frame.astype(str))
    streams = io.StringIO(text), io.BytesIO(gzip.compress(text.encode()))
    for found in *map(as_ratings, tables), *map(read_ratings, streams):
        assert rows(found.to_frame(times=True)) == rows(frame)
    for wide, missing in (sheet(frame), None), (sheet(frame).fillna(0), 0):
        found = Ratings.from_frame(wide, layout="wide", missing=missing)
        assert rows(found.to_frame()) == rows(frame.iloc[:, :3])


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("form", sorted(FORMS.keys() - {"parts", "partitions"}))
@pytest.mark.slow
def test_a_mutated_file_is_read_or_refused_by_name(form, tmp_path):
    rng, path = np.random.default_rng(0), tmp_path / "data"
    FORMS[form](random_table(0).query("user < 20 and item < 70"), path)
    whole = path.read_bytes()
    for trial in range(40):
        path.write_bytes(mutated(whole, rng))
        options = {"layout": [None, None, "wide", "lists", "rows"][trial % 5]}
        for read in read_ratings, read_matrix:
            with pytest.raises(ValueError, match=f"^{path}|^whole$"):  # noqa: PT012
                values = read(path, **options).values
                assert np.isfinite(values.data if sp.issparse(values) else values).all()
                raise ValueError("whole")


FRAMES = {
    "padded ids": pd.DataFrame({"user": [" a", "a ", "b"], "item": ["1.0", "2.0", "2.0"]}),
    "scores in words": pd.DataFrame({"user": 1, "item": [1, 2], "stars": ["4 stars", "3,5"]}),
    "float32": pd.DataFrame({"user": 1, "item": [1, 2], "rating": np.float32([3.7, 0.1])}),
    "an empty row": pd.DataFrame({"user": [1, None, 2], "item": ["x", None, "y"]}),
    "mixed types": pd.DataFrame({"user": [1, "1", "b"], "item": [2, "x", 3.5]}),
    "categories": pd.DataFrame({"user": [5, 6], "item": ["y", "x"]}).astype("category"),
    "a pivot": sheet(random_table(0)),
    "a pivot with an item a row": sheet(random_table(0)).T,
}


@pytest.mark.parametrize("name", FRAMES)
def test_a_frame_is_read_as_its_csv_file_is(name):
    frame = FRAMES[name]
    expected = read_ratings(io.StringIO(frame.to_csv(index="pivot" in name)))
    pd.testing.assert_frame_equal(Ratings.from_frame(frame).to_frame(), expected.to_frame())
