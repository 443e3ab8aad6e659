"""Small files that stand for huge ones are refused, and odd ones are read in linear time."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet
import pytest

import adacf
from adacf.cli import main
from adacf.io.titles import finder


def test_a_shared_text_counts_as_often_as_it_is_used():
    cells = "".join(f'<row r="{n}"><c r="A{n}" t="s"><v>0</v></c></row>' for n in range(1, 5000))
    with zipfile.ZipFile("book.xlsx", "w", zipfile.ZIP_DEFLATED) as book:
        book.writestr("xl/workbook.xml", "<workbook/>")
        book.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'x' * 32_000}</t></si></sst>")
        book.writestr("xl/worksheets/sheet1.xml", f"<sheetData>{cells}</sheetData>")
    with pytest.raises(ValueError, match="the limit"):
        adacf.read_ratings("book.xlsx")


@pytest.mark.parametrize("read", [adacf.read_ratings, adacf.read_items])
def test_a_lists_entries_count(read):
    lists = pa.FixedSizeListArray.from_arrays(np.zeros(9_000_000, np.int8), 250_000)
    table = pa.table({"user": range(36), "item": range(36), "vector": lists})
    pyarrow.parquet.write_table(table, "a.parquet")
    with pytest.raises(ValueError, match="the limit"):
        read("a.parquet")


@pytest.mark.parametrize("sparse", [False, True])
def test_an_hdf5_file_that_declares_far_more_than_it_holds(sparse):
    with pytest.importorskip("h5py").File("a.h5ad", "w") as file:
        if sparse:
            X = file.create_group("X")
            X.attrs.update({"encoding-type": "csr_matrix", "shape": (2, 10**8)})
            X["data"], X["indices"], X["indptr"] = [1.0, 2.0], [0, 1], [0, 1, 2]
        else:
            file.create_dataset("X", (20, 10**8), "f4")
    with pytest.raises(ValueError, match="declares"):
        adacf.svd("a.h5ad", rank=1)


def test_an_hdf5_file_goes_by_its_content(capsys):
    with pytest.importorskip("h5py").File("cells.h5", "w") as file:
        file["X"] = np.diag([3.0, 2.0, 1.0])
    assert main(["svd", "cells.h5", "--rank", "2"]) == 0
    assert "singular values: 3 2" in capsys.readouterr().out


def test_a_view_of_cells_on_dask():
    anndata, arrays = pytest.importorskip("anndata"), pytest.importorskip("dask.array")
    cells = np.random.default_rng(0).random((60, 20))
    view = anndata.AnnData(arrays.from_array(cells, chunks=20))[:40]
    adacf.anndata_pca(view, 5)
    np.testing.assert_allclose(
        view.obsm["X_pca"], adacf.AdaptivePCA(5).fit_transform(cells[:40]), atol=1e-4
    )


def test_blanks_within_a_date_or_a_title():
    blanks = " " * 200_000
    frame = pd.DataFrame({"user": 1, "item": [1, 2], "date": [f"1 May{blanks}2020", "2 May 2020"]})
    assert np.diff(adacf.read_ratings(frame).times).tolist() == [86400]
    assert finder(pd.Series({"7": f"Heat{blanks}2"}))("Heat 2") == ["7"]


@pytest.mark.parametrize("read", [adacf.read_ratings, adacf.read_items])
@pytest.mark.parametrize("form", ["columns", "keys", "a key a record"])
def test_very_many_columns(form, read):
    names = [f"c{k}" for k in range(60_000)]
    texts = {
        "columns": lambda: ",".join(names) + "\n" + ",".join("1" * len(names)),
        "keys": lambda: json.dumps([dict.fromkeys(names, 1)]),
        "a key a record": lambda: json.dumps([{"user": n, n: 4} for n in names[:3000]]),
    }
    Path("wide").write_text(texts[form]())
    with pytest.raises(ValueError, match="beyond the limit"):
        read("wide")


@pytest.mark.parametrize("seed", range(5))
def test_k_core_equals_a_plain_loop(seed):
    rng = np.random.default_rng(seed)
    chain = {(100 + n // 2, 100 + (n + 1) // 2) for n in range(40)}
    pairs = {*map(tuple, rng.integers(25, size=(110, 2)).tolist())} | chain
    users, items = 2, 2 + seed % 3
    found = adacf.k_core(pd.DataFrame(pairs, columns=["user", "item"]), users, items).to_frame()
    while short := {
        (u, i)
        for u, i in pairs
        if sum(v == u for v, _ in pairs) < users or sum(j == i for _, j in pairs) < items
    }:
        pairs -= short
    assert set(zip(found["user"], found["item"], strict=True)) == pairs
