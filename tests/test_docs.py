"""The manual's code runs, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from samples import click_frame

import adacf
from adacf.bench.config.dataset import DatasetEntry
from adacf.bench.config.study import StudyConfig
from adacf.cli import main
from tools.manual import reference
from tools.manual.markdown import from_docstring
from tools.manual.pages import filled

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def run_page(page):
    """Its shell blocks hold commands of adacf; a console block is for reading."""
    names = {}
    for language, code in blocks(page, "python|sh"):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            assert main(shlex.split(line, comments=True)[1:]) == 0
    return names


def write_movielens():
    exec(blocks("docs/index.md", "python")[0][1], {})


@pytest.mark.slow
def test_the_first_page():
    assert len(run_page("docs/index.md")["best"]) == 5
    assert Path("predictions.csv").exists()


@pytest.mark.slow
def test_the_readme(capsys):
    write_movielens()
    names = run_page("README.md")
    assert len(capsys.readouterr().out.splitlines()) == 6
    assert names["U"].shape == (671, len(names["s"]))


@pytest.mark.slow
def test_recommend_and_serve():
    write_movielens()
    names, genres = run_page("docs/recommend.md"), pd.read_csv("movies.csv", index_col=0)["genres"]
    assert 1 in names["alike"]["item"].tolist()  # Toy Story
    assert genres[names["comedies"]["item"]].str.contains("Comedy").tolist() == [True] * 10


def test_no_page_has_code_that_these_tests_leave_out():
    source = Path(__file__).read_text()
    pages = [str(page.relative_to(ROOT)) for page in PAGES if blocks(page, "python|sh")]
    assert [page for page in pages if f'"{page}"' not in source] == []


def write_ratings():
    frame = click_frame(120, 60).assign(rating=lambda f: 1 + f.index % 5, time=lambda f: f.index)
    frame.to_csv("ratings.csv", index=False)


def test_your_data():
    write_ratings()
    names = run_page("docs/data.md")
    assert (len(names["data"]), names["clicks"].kind) == (1800, "interactions")


def test_svd_and_pca():
    write_ratings()
    assert run_page("docs/svd.md")["coordinates"].shape == (120, 10)


def run_benchmark_page(*words):
    """Writes the page's files, and runs the commands of the shell block that has these words."""
    write_ratings()
    pattern = r"^`(\w+\.\w+)`.*:\n\n```\w+\n((?s:.*?))```"
    text = (ROOT / "docs/benchmark.md").read_text()
    for name, code in re.findall(pattern, text, re.MULTILINE):
        Path(name).write_text(code)
    for _, code in blocks("docs/benchmark.md", "sh"):
        for line in code.splitlines() if any(word in code for word in words) else ():
            subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)
            yield line


def records_of(study):
    paths = Path().glob(f"results/{study}/records/*/*.seed*.json")
    return {f"{path.parent.name}/{path.stem}": json.loads(path.read_text()) for path in paths}


def test_scoring_in_the_library_and_by_files_of_ones_own(capfd):
    assert len([*run_benchmark_page("f1.py")]) == 1
    assert "  f1 0." in capfd.readouterr().out
    (code,) = (code for _, code in blocks("docs/benchmark.md", "python") if "compare" in code)
    exec(code, names := {})
    assert [*names["by_user"]["full"]][:2] == ["ndcg@10", "recall@10"]


@pytest.mark.slow
def test_a_study_of_ones_own_method():
    stamps = [
        {path: path.stat().st_mtime_ns for path in Path().glob("work/mine/fits/*/*")}
        for _ in run_benchmark_page("study.yaml")
    ]
    assert (stamps[0], len(stamps[0])) == (stamps[1], 15)
    latex = Path("results/mine/table6_accuracy.tex").read_text()
    assert all(part in latex for part in ("HR@5", "MRR@20", "from Co-occurrence, tuned", "$^{**}$"))
    assert all(name in Path("results/both/table6.md").read_text() for name in ("EASE", "Markov"))


@pytest.mark.slow
def test_five_protocols():
    assert len([*run_benchmark_page("protocols.yaml")]) == 3
    records = records_of("protocols")
    assert (len(records), {record["status"] for record in records.values()}) == (17, {"ok"})
    assert Path("figures/protocols/list_search.png").exists()
    for table in "table6.md", "table6_accuracy.tex", "table8.md", "table9.md":
        text = Path("results/protocols", table).read_text()
        assert "among 19 sampled negatives" in text
        assert "All unseen items are ranked" in text


@pytest.mark.slow
def test_methods_from_anywhere():
    assert len([*run_benchmark_page("anywhere.yaml")]) == 1
    records = records_of("anywhere")
    assert (len(records), {record["status"] for record in records.values()}) == (6, {"ok"})
    popular = [records[f"mine/{name}.seed0"] for name in ("popular", "old-numpy", "by-program")]
    assert len({record["ndcg"] for record in popular}) == 1
    assert records["mine/bpr.seed0"]["versions"]["cornac"] == "3.0.1"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize(
    "page", ["README.md", "docs/paper.md", "docs/results.md", "docs/reference.md"]
)
def test_the_generated_parts_are_current(page):
    text = (ROOT / page).read_text("utf-8")
    altered = re.sub(r"from the \w+: \S+ -->\n", r"\g<0>0.999", text)
    assert altered != text
    assert filled(altered, ROOT / "results") == text, "`make docs` writes them anew"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_table_of_figures_is_typed(page):
    typed = re.sub(r"<!-- from the.*?<!-- end -->", "", page.read_text(), flags=re.DOTALL)
    assert re.findall(r"^\|.*--:.*", typed, re.MULTILINE) == []


def test_the_reference_has_every_public_name_and_every_key():
    assert set(adacf.__all__) <= {name for part in reference.PYTHON.values() for name in part}
    for part, kind in ("study-keys", StudyConfig), ("entry-keys", DatasetEntry):
        heads = re.findall(r"^- (`.*?`)(?::| \()", reference.PARTS[part](), re.MULTILINE)
        assert sorted(re.findall(r"\w+", " ".join(heads))) == sorted(kind.model_fields)


def test_a_docstring_becomes_markdown():
    docstring = (
        "The |norm| of `a_*`.\n\nParameters\n----------\nm, n : int\n    Two\n    sizes.\n"
        "seed : as in rank_\n\nExamples\n--------\n>>> 1 * 1\n1"
    )
    assert from_docstring(docstring) == (
        "The \\|norm\\| of `a_*`.\n\n- `m`, `n` (int): Two sizes.\n- `seed`: as in rank\\_\n\n"
        "```pycon\n>>> 1 * 1\n1\n```\n"
    )


@pytest.mark.parametrize(
    ("row", "folder", "name", "metric", "best"),
    [
        ("| Gowalla | 0.", "ranking/records/gowalla", "ranking-cf", "ndcg", max),
        (
            "| ml-latest-small | 0.7",
            "modern/records/ml-latest-small",
            "bayesian-cf",
            "rmse",
            min,
        ),
    ],
)
def test_a_published_score_is_the_plain_mean_of_its_records(row, folder, name, metric, best):
    records = (json.loads(path.read_text()) for path in ROOT.glob(f"results/{folder}/*.seed*.json"))
    frame = pd.DataFrame([record for record in records if metric in record])
    means = frame.groupby(["method", "name"])[metric].mean()
    lines = (ROOT / "docs/results.md").read_text().splitlines()
    (line,) = (line for line in lines if line.startswith(row))
    assert re.findall(r"0\.\d{4}", line) == [
        f"{means[name, name]:.4f}",
        f"{best(means.drop(name)):.4f}",
    ]


def test_the_dag_has_the_rules_of_the_workflow():
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    rules = set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE)) - {"other_file"}
    assert rules <= set(re.findall(r"\w+", blocks("docs/contributing.md", "text")[1][1]))
