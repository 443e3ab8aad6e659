"""The manual's code runs, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest
from samples import click_frame, order_frame, rating_frame
from steps import rating_trial as trial

from adacf import Ratings
from adacf.cli import main
from adacf.evaluation.paper_split import split
from tools.manual.pages import with_figures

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


@pytest.mark.slow
def test_the_tutorial():
    assert len(run_page("docs/tutorial.md")["best"]) == 5
    assert Path("predictions.csv").exists()


@pytest.mark.slow
def test_the_readme(capsys):
    exec(blocks("docs/tutorial.md", "python")[0][1], {})
    names = run_page("README.md")
    assert len(capsys.readouterr().out.splitlines()) == 6
    assert names["U"].shape == (671, len(names["s"]))


@pytest.mark.slow
def test_item_features():
    exec(blocks("docs/tutorial.md", "python")[0][1], {})
    similar = run_page("docs/item-features.md")["model"].similar_items(999_999, 3)
    assert 1 in similar["item"].tolist()  # Toy Story


def test_no_page_has_code_that_these_tests_leave_out():
    source = Path(__file__).read_text()
    pages = [str(page.relative_to(ROOT)) for page in PAGES if blocks(page, "python|sh")]
    assert [page for page in pages if f'"{page}"' not in source] == []


def test_how_do_i():
    write_ratings()
    names = {}
    for _, code in blocks("docs/how-do-i.md", "python"):
        exec(code, names)
    assert (len(names["data"]), names["other"].seed) == (1800, 1)


@pytest.mark.slow
def test_serving():
    orders = order_frame().assign(title=lambda f: "Item " + f["item"].astype(str) + " of ours")
    orders.assign(price=orders["item"] / 10).to_csv("orders.csv", index=False)
    assert len(run_page("docs/serving.md")["cheap"]) == 10
    assert len(pd.read_parquet("vectors.parquet")) == 150


def named_files(page):
    """Blocks under a line that starts with a file's name."""
    pattern = r"^`(\w+\.\w+)`.*:\n\n```\w+\n((?s:.*?))```"
    return dict(re.findall(pattern, (ROOT / page).read_text(), re.MULTILINE))


def write_ratings():
    frame = click_frame(120, 60).assign(rating=lambda f: 1 + f.index % 5, time=lambda f: f.index)
    frame.to_csv("ratings.csv", index=False)


def test_evaluation():
    write_ratings()
    for name, code in named_files("docs/evaluation.md").items():
        Path(name).write_text(code)
    names = run_page("docs/evaluation.md")
    assert [*names["by_user"]["full"]][:2] == ["ndcg@10", "recall@10"]


@pytest.mark.slow
def test_comparing():
    write_ratings()
    for name, code in named_files("docs/comparing.md").items():
        Path(name).write_text(code)
    stamps = []
    for line in "".join(code for _, code in blocks("docs/comparing.md", "sh")).splitlines():
        subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)
        stamps.append({path: path.stat().st_mtime_ns for path in Path().glob("work/mine/fits/*/*")})
    assert (stamps[0], len(stamps[0])) == (stamps[1], 15)
    latex = Path("results/mine/table6_accuracy.tex").read_text()
    assert all(part in latex for part in ("HR@5", "MRR@20", "from Co-occurrence, tuned", "$^{**}$"))
    assert all(name in Path("results/both/table6.md").read_text() for name in ("EASE", "Markov"))


@pytest.mark.slow
def test_any_method():
    write_ratings()
    items = pd.read_csv("ratings.csv")["item"].unique()
    pd.DataFrame({"item": items, "a": items % 2, "b": items % 3}).to_csv("vectors.csv", index=False)
    for name, code in named_files("docs/any-method.md").items():
        Path(name).write_text(code)
    for line in "".join(code for _, code in blocks("docs/any-method.md", "sh")).splitlines():
        subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)
    paths = Path().glob("results/*/records/*/*.seed*.json")
    records = {f"{path.parent.name}/{path.stem}": json.loads(path.read_text()) for path in paths}
    assert (len(records), {record["status"] for record in records.values()}) == (22, {"ok"})
    popular = [records[f"mine/{name}.seed0"] for name in ("popular", "old-numpy", "by-perl")]
    assert len({record["ndcg"] for record in popular}) == 1
    assert records["mine/bpr.seed0"]["versions"]["cornac"] == "3.0.1"
    assert Path("figures/protocols/list_search.png").exists()
    for table in "table6.md", "table6_accuracy.tex", "table8.md", "table9.md":
        text = Path("results/protocols", table).read_text()
        assert "among 19 sampled negatives" in text
        assert "All unseen items are ranked" in text


def test_the_example_method():
    ((_, code),), names = blocks("docs/methods.md", "python"), {}
    exec(code, names)
    parts = split(Ratings.from_frame(rating_frame()))
    assert trial(names["METHOD"], parts, 0, 1, {})["scored"] == len(parts.test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for path, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        headings = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE) if anchor else [""]
        assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


@pytest.mark.parametrize("page", ["README.md", "docs/results.md"])
def test_the_tables_follow_from_the_records(page):
    text = (ROOT / page).read_text("utf-8")
    altered = re.sub(r"(the records: \S+ -->\n\n)\|", r"\1| 0.999 |", text)
    assert altered != text
    assert with_figures(altered, ROOT / "results") == text, "`make redraw` writes them anew"


@pytest.mark.parametrize(
    ("row", "folder", "name", "metric", "best"),
    [
        ("Top-N, nDCG@20 | Gowalla", "ranking/records/gowalla", "ranking-cf", "ndcg", max),
        (
            "Ratings, RMSE | ml-latest-small",
            "modern/records/ml-latest-small",
            "bayesian-cf",
            "rmse",
            min,
        ),
    ],
)
def test_a_headline_is_the_plain_mean_of_its_records(row, folder, name, metric, best):
    records = (json.loads(path.read_text()) for path in ROOT.glob(f"results/{folder}/*.seed*.json"))
    frame = pd.DataFrame([record for record in records if metric in record])
    means = frame.groupby(["method", "name"])[metric].mean()
    (line,) = (line for line in (ROOT / "README.md").read_text().splitlines() if row in line)
    assert re.findall(r"0\.\d{4}", line) == [
        f"{means[name, name]:.4f}",
        f"{best(means.drop(name)):.4f}",
    ]


def test_the_dag_has_the_rules_of_the_workflow():
    text = "".join(path.read_text() for path in ROOT.glob("workflow/rules/*.smk"))
    rules = set(re.findall(r"^(?:rule|checkpoint) (\w+):", text, re.MULTILINE)) - {"other_file"}
    assert rules <= set(re.findall(r"\w+", blocks("docs/architecture.md", "text")[1][1]))
