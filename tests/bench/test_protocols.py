"""A study's splits, scores and p-values, against the library's and SciPy's."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import rating_frame
from scipy.stats import ttest_rel
from steps import make_study, publish, run_study

import adacf
from adacf.bench.data.stored import load_split
from adacf.bench.report.draw import draw
from adacf.bench.report.formats import Table, lowest, number
from adacf.bench.study import steps
from adacf.evaluation.significance import holm
from adacf.plugins import SPLITTERS

pytestmark = [pytest.mark.filterwarnings("ignore"), pytest.mark.slow]
FRAME = rating_frame().assign(time=lambda f: np.random.default_rng(0).integers(40, size=len(f)))


def stored(study, name, seed=0):
    return np.load(Path(study.work.fit("d", name, seed)).with_suffix(".npz"))


def by_index(ratings):
    return adacf.Ratings.from_indices(ratings.users, ratings.items, ratings.values, ratings.shape)


@pytest.mark.parametrize("by", [by for by in SPLITTERS.names() if not SPLITTERS.find(by).cases])
def test_a_study_splits_and_scores_as_the_library_does(by):
    entry = {"split": by, "filter": {"core": 20}, "relevant": 3}
    entry |= {} if by == "leave-one-out" else {"test_share": 0.3}
    metrics = ["hit_rate", "ndcg", "mrr", "map", "novelty", "gini"]
    config = {"ranking_methods": ["popular", "ease-tuned"], "methods": ["biases"], "seeds": [4]}
    study = make_study(FRAME, entry, cutoffs=[10, 3], metrics=metrics, **config)
    records, core = run_study(study), adacf.k_core(FRAME, 20, 20)
    train, test = map(by_index, adacf.split(core, 0.3, by, 4))
    lists = {
        user: row[row >= 0]
        for user, row in zip(*stored(study, "ease-tuned", 4).values(), strict=True)
    }
    scores = adacf.score(lists, test, [3, 10], train, metrics=metrics, relevant=3)
    assert scores.pop("users") == records["ease-tuned"]["scored"]
    assert {key: records["ease-tuned"][key] for key in scores} == pytest.approx(scores)
    assert len(core) < len(FRAME)
    assert records["biases"]["scored"] == len(test)
    assert "The test is " in (publish(study) / "table6.md").read_text()


def test_p_values_are_those_of_paired_tests_over_users():
    names = ["popular", "ease", "pure-svd"]
    config = {"ranking_methods": names, "methods": ["global-mean", "biases"], "seeds": [0, 1]}
    entry = {"split": "leave-one-out", "relevant": "all"}
    study = make_study(
        FRAME.assign(time=FRAME.time + FRAME.index / 1e4),
        entry,
        cutoffs=[5, 10],
        reference=["ease", "biases"],
        **config,
    )
    run_study(study)
    folder, inputs = publish(study), steps.fit(study, "d", "ease", 0).job.inputs
    train, validation, test = load_split(inputs.ratings, inputs.split)

    def by_user(name, among=test):
        seeds = (dict(zip(*stored(study, name, seed).values(), strict=True)) for seed in (0, 1))
        lists = ({user: row[row >= 0] for user, row in found.items()} for found in seeds)
        return sum(adacf.score(each, among, [10], per_user=True)["ndcg@10"] for each in lists) / 2

    expected = np.array([ttest_rel(by_user(name), by_user("ease")).pvalue for name in names[::2]])
    table = pd.read_csv(folder / "table6.csv", index_col="method")
    found = table.loc[["Popular", "PureSVD"]]
    assert found["ndcg@10_p"].tolist() == pytest.approx(expected, rel=1e-5)
    assert found["ndcg@10_p_holm"].tolist() == pytest.approx(holm(expected), rel=1e-5)

    squares = [
        (stored(study, name)["predictions"].clip(0.5, 5) - test.values) ** 2
        for name in config["methods"]
    ]
    p = pd.read_csv(folder / "table3.csv", index_col="method").rmse_p["Global mean"]
    assert p == pytest.approx(ttest_rel(*squares).pvalue, rel=1e-5)

    counts = pd.Series(np.r_[train.items, validation.items]).value_counts()
    head = counts.index[counts > counts.iloc[len(counts) // 5]]
    on_head = by_user("ease", test.take(np.isin(test.items, head))).mean()
    slices = pd.read_csv(folder / "table9.csv", index_col="method")
    assert slices["ndcg@10:head"]["EASE"] == pytest.approx(on_head, rel=1e-5)

    before = {path: path.read_bytes() for path in folder.glob("table*")}
    shutil.rmtree("work")
    draw(folder)
    assert {path: path.read_bytes() for path in folder.glob("table*")} == before


def test_latex_marks_the_best_the_second_and_what_is_significant():
    rows = [
        {"m": name, "x": x, "p": p}
        for name, x, p in [
            ("a_1", 0.3, None),
            ("b", 0.1, 0.009),
            ("c", 0.30001, 0.049),
            ("d", 0.5, 0.05),
        ]
    ]
    columns = {"Method": number("m"), "X": number("x", ".2f")}
    latex = Table(
        "A. B", columns, rows, best={"X": lowest("x")}, p_values={"X": "p"}, number=1
    ).to_latex("own")
    assert "\\caption{A. B}\n\\label{tab:own}" in latex
    assert latex.split("\\midrule\n")[1].splitlines()[:4] == [
        r"a\_1 & \underline{0.30} \\",
        r"b & \textbf{0.10}\rlap{$^{**}$} \\",
        r"c & \underline{0.30}\rlap{$^{*}$} \\",
        r"d & 0.50 \\",
    ]


def test_every_latex_table_compiles():
    if not shutil.which("pdflatex") and not os.environ.get("ADACF_NEEDS_LATEX"):
        pytest.skip("needs pdflatex")
    config = {"ranking_methods": ["popular", "ease"], "methods": ["global-mean", "biases"]}
    study = make_study(
        FRAME, {"label": "50% of R&D_{x} ~ 評価 \\end"}, svd_methods=["auto"], **config
    )
    run_study(study)
    tables = "".join(rf"\input{{{path}}}" for path in publish(study).glob("*.tex"))
    start = r"\documentclass{article}\usepackage{booktabs,graphicx}\begin{document}"
    Path("paper.tex").write_text(start + tables + r"\end{document}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "paper"], capture_output=True)
    assert done.returncode == 0, done.stdout.decode(errors="replace")
    assert r"\newlabel{tab:quick-table6-accuracy}" in Path("paper.aux").read_text()
