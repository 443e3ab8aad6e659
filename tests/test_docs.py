"""The manual's code runs, and its links lead somewhere."""

import re
import shlex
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


def test_how_do_i(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = click_frame(120, 60).assign(rating=lambda f: 1 + f.index % 5, time=lambda f: f.index)
    frame.to_csv("ratings.csv", index=False)
    names = {}
    for _, code in blocks("docs/how-do-i.md", "python"):
        exec(code, names)
    assert (len(names["data"]), names["other"].seed) == (len(frame), 1)


def test_the_example_method():
    ((_, code),), names = blocks("docs/methods.md", "python"), {}
    exec(code, names)
    parts = split(Ratings.from_frame(rating_frame()))
    assert trial(names["METHOD"], parts, 0, 1, {})["scored"] == len(parts.test)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
    assert [target for target in targets if not (page.parent / target).exists()] == []
