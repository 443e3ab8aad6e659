import io
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
import scipy.io
import scipy.sparse as sp
from numpy.testing import assert_allclose
from samples import click_frame, rating_frame

import adacf
from adacf.cli import main


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    rating_frame().replace({"i1": "=1+1", "i2": "007"}).to_csv(folder / "ratings.csv", index=False)
    assert main(["fit", str(folder / "ratings.csv"), "-o", str(folder / "model.npz")]) == 0
    return folder


@pytest.fixture
def run(folder, monkeypatch, capsys):
    def command(line, status=0):
        try:
            actual = main(line.split())
        except SystemExit as stop:
            actual = stop.code
        printed = capsys.readouterr()
        assert actual == status, printed.err
        return printed

    monkeypatch.chdir(folder)
    capsys.readouterr()
    return command


def table(printed):
    return pd.read_csv(io.StringIO(printed.out), dtype={"item": str})


def test_fit_and_info(run):
    assert "CombinedCF of rank" in run("info model.npz").out
    fitted = run("fit ratings.csv -o other --model adaptive").out
    assert "bias model  RMSE" in fitted
    assert run("info other").out == fitted
    assert "users    120" in run("info ratings.csv").out


def test_predict_gives_intervals(run, folder):
    run("fit ratings.csv --model bayesian -o sure.npz")
    usual, narrow = (table(run(f"predict sure.npz ratings.csv --interval {n}")) for n in ("", 0.5))
    assert (usual.low <= narrow.low).all()
    assert narrow.prediction.between(narrow.low, narrow.high).all()
    assert "between 0 and 1" in run("predict sure.npz ratings.csv --interval 90", 1).err


def test_predict_keeps_rows_and_counts_unknown_ids(run, folder):
    (folder / "pairs.csv").write_text("user,item\nu1,007\nu1,7\nu1,007\nu1,=1+1\n")
    printed = run("predict model.npz pairs.csv")
    assert "1 of 4 item ids are unknown" in printed.err
    assert table(printed)["item"].tolist() == ["007", "7", "007", "'=1+1"]
    assert_allclose(
        table(printed).prediction[0], adacf.load("model.npz").predict("u1", "007"), rtol=1e-6
    )
    run("predict model.npz pairs.csv --raw-ids -o out.csv")
    assert "\nu1,=1+1," in (folder / "out.csv").read_text()


def test_recommend(run):
    model = adacf.load("model.npz")
    expected = {
        "--user u1 --exclude i5 i6": model.recommend("u1", 4, exclude=["i5", "i6"]),
        "--user u1 u2": model.recommend_many(["u1", "u2"], 4),
        "--all": model.recommend_many(n=4),
        "--new-user i3=5 =1+1=1": model.recommend_new({"i3": 5, "=1+1": 1}, 4),
        "--new-user": model.recommend_new({}, 4),
        "--similar-to 007": model.similar_items("007", 4),
        "--user u1 --explain i3": model.explain("u1", "i3", 4),
    }
    for arguments, frame in expected.items():
        printed = table(run(f"recommend model.npz -n 4 --raw-ids {arguments}"))
        pd.testing.assert_frame_equal(printed, frame, check_dtype=False)


def test_a_header_of_unusual_names_is_not_taken_for_a_pair(run, folder):
    (folder / "pairs.csv").write_text("kund,vara\nu1,i3\n")
    assert "--header" in run("predict model.npz pairs.csv", 1).err
    assert len(table(run("predict model.npz pairs.csv --header"))) == 1
    assert len(table(run("predict model.npz pairs.csv --no-header"))) == 2


def test_from_clicks_to_titles(run, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    click_frame(120, 60).to_csv("clicks.csv", index=False)
    titles = pd.DataFrame(
        {"itemId": range(60), "title": [f"=Film, The (19{n:02})" for n in range(60)]}
    )
    titles.to_csv("titles.csv", index=False)
    fitted = run("fit clicks.csv -o lists.npz")
    assert "user from 'user', item from 'item'; the first is user '0'" in fitted.err
    assert "popularity  nDCG" in fitted.out
    expected = adacf.load("lists.npz").recommend(7)["item"].tolist()
    listed = table(run("recommend clicks.csv --user 7 --labels titles.csv"))
    assert listed["title"].tolist() == ("'" + titles.title[expected]).tolist()
    (tmp_path / "mine.csv").write_text("Name,Year\n=Film,1902\n=Film,1908\n")
    exported = run("recommend lists.npz --new-user mine.csv --labels titles.csv")
    assert exported.out == run("recommend lists.npz --new-user 2 8 --labels titles.csv").out
    assert set(table(run("recommend lists.npz --new-user 2 --items 5 6"))["item"]) == {"5", "6"}
    vague = run("recommend lists.npz --new-user Film --labels titles.csv", 1).err
    assert "60 items go by 'Film'; give a year or id: 0 is '=Film, The (1900)'" in vague
    assert "predicts no ratings" in run("predict lists.npz clicks.csv", 1).err


def test_evaluate_and_the_note_on_lists_by_rating(run):
    train, test = adacf.split(adacf.read_ratings("ratings.csv"))
    scores = adacf.evaluate(adacf.BayesianCF().fit(train), test, 5)
    printed = run("evaluate ratings.csv --model bayesian -n 5").out
    assert all(f"{scores[name]:.4f}" in printed for name in ("ndcg", "popular_ndcg", "rmse"))
    assert (
        "sorted by predicted rating" in run("recommend ratings.csv --model bayesian --user u1").err
    )


@pytest.mark.parametrize("column", ["rating", "plays", None])
def test_a_split_reads_back_as_it_was_made(run, tmp_path, monkeypatch, column):
    monkeypatch.chdir(tmp_path)
    frame = rating_frame(density=0.1).assign(time=lambda f: 1_700_000_000.25 + f.index)
    frame = frame.rename(columns={"rating": column}) if column else frame.drop(columns="rating")
    frame.to_csv("all.csv", index=False)
    assert "the k-core keeps" in run("split all.csv --by leave-one-out --k-core 5,6 -o a b").err
    parts = adacf.split(adacf.k_core(frame, 5, 6), by="leave-one-out")
    for found, part in zip(map(adacf.read_ratings, "ab"), parts, strict=True):
        assert found.kind == part.kind
        assert found.to_frame(times=True).equals(part.to_frame(times=True))


def test_split_recommend_and_score_agree_with_evaluate(run):
    run("split ratings.csv --raw-ids -o train.csv test.csv")
    run("recommend train.csv --model adaptive --all --raw-ids -o top.csv")
    options = "-n 5,10 --metrics mrr,hit_rate --relevant 4"
    scores = table(run(f"score top.csv test.csv --train train.csv {options}"))
    printed = run(f"evaluate train.csv test.csv --model adaptive {options}").out
    for n, (mrr, hit_rate) in scores.groupby("n").value:
        assert f"this model  MRR {mrr:.4f}  HR {hit_rate:.4f}" in printed.split(f"top-{n} ")[1]
    by_user = table(run(f"score top.csv test.csv --per-user {options}"))
    assert_allclose(by_user.drop(columns="user").mean(), scores.value, rtol=1e-5)


def test_svd_of_every_kind_of_file(run):
    A = adacf.read_ratings("ratings.csv").to_matrix()
    scipy.io.mmwrite("a.mtx", A)
    sp.save_npz("sparse.npz", A)
    np.savez("dense.npz", A.toarray())
    np.savetxt("table.csv", A.toarray(), delimiter=",")
    for name in "table.csv", "a.mtx", "sparse.npz", "dense.npz", "ratings.csv":
        assert "120 x 80 matrix: rank 3" in run(f"svd {name} --rank 3 -o factors.npz").out
        with np.load("factors.npz") as factors:
            assert_allclose(factors["s"], np.linalg.svd(A.toarray())[1][:3])


@pytest.mark.parametrize(
    ("line", "status", "cause"),
    [
        ("fit absent.csv -o m", 1, "absent.csv: No such file"),
        ("evaluate model.npz", 1, "name a file of test rows"),
        ("evaluate ratings.csv --by time", 1, "no times"),
        ("evaluate ratings.csv --by leave-two-out", 1, "by must be one of"),
        ("evaluate ratings.csv -n 5,x", 2, "5,10,20"),
        ("evaluate ratings.csv --metrics ndgc", 1, "did you mean 'ndcg'"),
        ("split ratings.csv -o a a", 1, "a file each"),
        ("split ratings.csv -o a ratings.csv", 1, "overwrite the input"),
        ("fit ratings.csv -o ratings.csv", 1, "overwrite the input"),
        ("fit ratings.csv -o ratings.csv/m", 1, "not a folder"),
        ("fit ratings.csv -o m --threads 0", 1, "threads"),
        ("fit ratings.csv -o m --user-column who", 1, "no column is named 'who'"),
        ("fit ratings.csv", 2, "--output"),
        ("info ratings.csv --encoding klingon", 1, "encoding"),
        ("info ratings.csv --nonsense", 2, "--nonsense"),
        ("predict ratings.csv ratings.csv", 1, "not an adacf model"),
        ("recommend model.npz --new-user i3=good", 1, "ITEM=RATING"),
        ("recommend model.npz --all --explain i3", 1, "one --user"),
        ("svd model.npz", 1, "not one matrix"),
        ("svd ratings.csv --tol 3", 1, "between 0 and 1"),
        ("bench --data absent.csv", 1, "absent.csv"),
    ],
)
def test_a_mistake_is_one_line(run, line, status, cause):
    (message,) = run(line, status).err.splitlines()
    assert cause in message


@pytest.mark.parametrize(
    ("code", "unwanted"),
    [
        ("import adacf.cli; adacf.cli.build_parser().format_help()", {"numpy", "pandas"}),
        ("from adacf import *", {"adacf.bench", "matplotlib", "snakemake", "torch"}),
    ],
)
def test_imports_stay_light(code, unwanted):
    loaded = subprocess.check_output(
        [sys.executable, "-c", f"{code}; import sys; print(*sys.modules)"], text=True
    )
    assert not unwanted & set(loaded.split())
