"""The committed tables and verdicts follow from the committed records."""

import re
import shutil
from pathlib import Path

import pytest

from adacf.bench.config.files import read_yaml
from adacf.bench.records import read_run, write_json
from adacf.bench.registry import TASKS
from adacf.bench.report.draw import draw
from adacf.bench.report.pins import check, pin
from adacf.bench.report.results import Results
from adacf.bench.study.study import Study
from tools.speed import compare_speed

pytestmark = pytest.mark.slow

RESULTS = Path(__file__).parents[2] / "results"
STUDIES = [
    "paper",
    "rehearsal",
    "modern",
    "extended",
    "ranking",
    "sequential",
    "sessions",
    "shop",
    "cold-start",
    "serving",
    "svd",
    "svd-cores",
]


def copy_of(study, root):
    folder = root / "results" / study
    shutil.copytree(
        RESULTS / study, folder, ignore=shutil.ignore_patterns("*.md", "*.csv", "*.tex")
    )
    return folder


def tables(folder):
    return {path.name: path.read_text("utf-8") for path in folder.glob("*.md")}


def change(folder, pattern, key, factor):
    for path in folder.glob(f"records/{pattern}.json"):
        record = read_run(path)
        write_json(path, record.with_fields({key: record.value(key) * factor}))


@pytest.mark.parametrize("study", STUDIES)
def test_redrawing_gives_the_committed_tables_and_verdicts(tmp_path, study):
    draw(folder := copy_of(study, tmp_path))
    pages = RESULTS.parent / "README.md", *RESULTS.parent.glob("docs/*.md")
    manual = "".join(page.read_text("utf-8") for page in pages)
    linked = set(re.findall(rf"results/{study}/(\w+\.md)", manual))
    assert linked
    for name in linked:
        assert tables(folder)[name] == tables(RESULTS / study)[name], "`make redraw` shows how"


@pytest.mark.parametrize("study", STUDIES)
def test_a_study_published_in_parts_is_still_the_one_of_its_config(study):
    published, planned = Results(RESULTS / study), Study(read_yaml(f"config/{study}.yaml"))
    assert published.study.references == planned.references
    for dataset in published.datasets:
        for task in TASKS.values():
            assert published.listed(dataset, task.key).keys() <= {
                *planned.settings(dataset).listed(task)
            }


def test_the_rehearsal_judges_no_claim_on_a_stand_in(tmp_path):
    draw(folder := copy_of("rehearsal", tmp_path))
    verdicts = (tables(one)["claims.md"] for one in (RESULTS / "paper", folder))
    real, rehearsed = ([line for line in page.splitlines() if "|" in line] for page in verdicts)
    assert len(real) == len(rehearsed)
    assert [line.endswith("not run |") for line in real] == [
        line.endswith("not run |") for line in rehearsed
    ]


def test_an_accuracy_cell_that_moved_is_named(tmp_path):
    folder = copy_of("paper", tmp_path)
    pin(RESULTS / "paper", pins := tmp_path / "pins.json")
    assert check(folder, pins)[1] == []
    change(folder, "ml-latest-small/rmf.seed1", "mae", 1.01)
    assert [moved[:2] for moved in check(folder, pins)[1]] == [("ml-latest-small/rmf/seed1", "mae")]


def test_a_speed_ratio_is_reported_once_it_has_halved(tmp_path):
    folder = copy_of("extended", tmp_path)
    change(folder, "synthetic-hetrec/auto.seed*", "cpu_s", 1.9)
    assert "auto over sklearn" in compare_speed(folder, RESULTS / "extended")
    change(folder, "synthetic-hetrec/auto.seed*", "cpu_s", 1.1)
    with pytest.raises(SystemExit, match=r"auto over sklearn.*HALVED"):
        compare_speed(folder, RESULTS / "extended")
