"""The manual's code runs, and its links lead somewhere."""

import json
import re
import shlex
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection
from pathlib import Path

import pytest
from samples import click_frame, rating_frame
from steps import rating_trial as trial

from adacf import Ratings
from adacf.cli import main
from adacf.evaluation.paper_split import split

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, languages):
    return re.findall(rf"```({languages})\n(.*?)```", (ROOT / page).read_text(), re.DOTALL)


def test_the_tutorial(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in blocks("docs/tutorial.md", "python|sh"):
        if language == "python":
            exec(code, names)
        else:
            for line in code.splitlines():
                assert main(shlex.split(line, comments=True)[1:]) == 0
    assert len(names["best"]) == 5
    assert (tmp_path / "predictions.csv").exists()


def test_how_do_i():
    write_ratings()
    names = {}
    for _, code in blocks("docs/how-do-i.md", "python"):
        exec(code, names)
    assert (len(names["data"]), names["other"].seed) == (1800, 1)
    server, model = names["server"], names["model"]
    asked = {"user=7": model.recommend(7), "item=3&item=12": model.recommend_new([3, 12])}
    try:
        for query, expected in asked.items():
            with closing(HTTPConnection(*server.server_address, timeout=30)) as connection:
                connection.request("GET", f"/?{query}")
                answer = json.load(connection.getresponse())
            assert [row["item"] for row in answer] == expected["item"].tolist()
    finally:
        server.shutdown()
        server.server_close()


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
    names = {}
    for language, code in blocks("docs/evaluation.md", "python|sh"):
        if language == "python":
            exec(code, names)
        for line in code.splitlines() if language == "sh" else ():
            assert main(shlex.split(line)[1:]) == 0
    assert [*names["by_user"]["full"]][:2] == ["ndcg@10", "recall@10"]


def test_comparing():
    write_ratings()
    for name, code in named_files("docs/comparing.md").items():
        Path(name).write_text(code)
    stamps = []
    for _, line in blocks("docs/comparing.md", "sh"):
        subprocess.run([sys.executable, "-m", *shlex.split(line)], check=True)
        stamps.append({path: path.stat().st_mtime_ns for path in Path().glob("work/*/fits/*/*")})
    assert (stamps[0], len(stamps[0])) == (stamps[1], 10)
    latex = Path("results/mine/table6_accuracy.tex").read_text()
    assert all(part in latex for part in ("HR@5", "MRR@20", "from Co-occurrence, tuned", "$^{**}$"))


def test_the_example_method():
    ((_, code),), names = blocks("docs/methods.md", "python"), {}
    exec(code, names)
    parts = split(Ratings.from_frame(rating_frame()))
    assert trial(names["METHOD"], parts, 0, 1, {})["scored"] == len(parts.test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
