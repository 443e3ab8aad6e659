"""The report of a made-up study, in a real browser."""

import shlex
import shutil

import numpy as np
import pytest

from adacf.bench.jobs.provenance import this_machine
from adacf.bench.records import write_json
from adacf.bench.report.draw import draw
from adacf.cli.parser import build_parser, file_options

FILE, OPTIONS = "-my <b>file's.csv", {"user": "who", "time": False, "missing": ["-1", "?"]}
# By name: the method, its RMSE and its CPU time. The ablation wins, but must not count.
RUNS = {
    "biases": ("biases", 0.9, 9.0),
    "bayesian-cf": ("bayesian-cf", 0.8, 1200.0),
    "ablation": ("bayesian-cf", 0.79, 10.0),
    "myfm": ("myfm", 0.82, 0.5),
    "neumf": ("neumf", None, None),
}


@pytest.fixture(scope="module")
def report(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("study") / "results" / "made-up", np.random.default_rng(0)
    study = {"title": "Synthetic", "datasets": ["d"], "claims": False, "methods": list(RUNS)}
    write_json(folder / "study.json", study)
    data = {"kind": "data", "dataset": "d", "label": FILE, "synthetic": False, "credit": ""}
    data |= {"users": 50, "items": 40, "ratings": 900, "range": [1, 5], "options": OPTIONS}
    data["source"] = {"file": FILE, "official": False, "sha256": "0" * 64}
    write_json(folder / "records/d/data.json", data)
    for name, (method, rmse, seconds) in RUNS.items():
        record = {"kind": "cf", "dataset": "d", "name": name, "method": method, "label": name}
        record |= {"seed": 0, "threads": 1, "parameters": {}, "grid": {}, "exclusive": True}
        record |= {"budget": {"seconds": 1, "memory_mb": 1}, "versions": {}, "code": ""}
        record |= {"machine": this_machine(), "status": "ok" if rmse else "timeout"}
        if rmse:
            sums = 10 * rmse**2 + rng.normal(0, 0.1, 32)
            record |= {"rmse": rmse, "mae": rmse - 0.2, "cpu_s": seconds}
            record |= {"group_squares": sums, "group_errors": sums, "group_counts": [10] * 32}
        write_json(folder / f"records/d/{name}.seed0.json", record)
    draw(folder)
    return folder / "report.html"


@pytest.fixture(params=[(1280, 720), (375, 667)], ids=["desktop", "phone"])
def page(request, browser, report):
    page = browser.new_page(viewport=dict(zip(("width", "height"), request.param, strict=True)))
    fetched = []
    page.on("request", lambda request: fetched.append(request.url))
    page.goto(report.as_uri())
    yield page
    assert [url for url in fetched if not url.startswith("data:")] == [report.as_uri()]


def test_significance_is_explained_only_where_it_is_judged(report, tmp_path):
    folder = shutil.copytree(report.parent, tmp_path / "results" / "alone")
    study = {"title": "Synthetic", "datasets": ["d"], "claims": False, "methods": ["biases"]}
    write_json(folder / "study.json", study)
    draw(folder)
    pages = report, folder / "report.html"
    assert [page.read_text().count("means p &lt; 0.05 in a paired test") for page in pages] == [
        1,
        0,
    ]


def test_the_first_screen_has_the_answer_and_its_command(page):
    answer, screen = page.locator("#answer section"), page.viewport_size
    assert f"On {FILE}, use bayesian-cf" in answer.inner_text()
    assert "2.4% better than the 0.8200 of myfm. That is significant." in answer.inner_text()
    assert answer.bounding_box()["y"] + answer.bounding_box()["height"] < screen["height"]
    assert answer.bounding_box()["width"] > 0.9 * screen["width"]
    assert page.evaluate("document.documentElement.scrollWidth") <= screen["width"]
    command = build_parser().parse_args(shlex.split(answer.locator("code").inner_text())[1:])
    assert (command.file, command.model) == ([f"./{FILE}"], "bayesian")
    assert file_options(command) == OPTIONS


def test_tables_are_marked_and_sorted(page):
    table = page.locator("#table3 + div table")

    def order():
        return table.locator("td:first-child").all_inner_texts()

    assert order() == ["ablation", "bayesian-cf", "myfm", "biases", "neumf"]
    assert table.locator(".best").all_inner_texts() == ["0.7900", "0.5900"]
    first = table.locator(".best").first.bounding_box()
    assert first["x"] + first["width"] <= page.viewport_size["width"]
    table.get_by_role("button", name="Fit (s)").click()
    assert order() == ["myfm", "biases", "ablation", "bayesian-cf", "neumf"]
    table.get_by_role("button", name="Fit (s)").click()
    assert order() == ["bayesian-cf", "ablation", "biases", "myfm", "neumf"]
    table.get_by_role("button", name="Method").click()
    assert order() == sorted(RUNS)
