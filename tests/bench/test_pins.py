"""`adacf pin` and `adacf check`."""

import shutil
from contextlib import chdir
from pathlib import Path

import pytest
from samples import rating_frame
from steps import make_study, publish, run_study
from steps import rating_trial as trial

from adacf import Ratings
from adacf.bench.config.files import read_yaml
from adacf.bench.data.prepare import load
from adacf.bench.data.source import Source
from adacf.bench.records import RunRecord, read_run, write_json
from adacf.bench.report.pins import figures_of, moved_figures, read_pins
from adacf.bench.tasks.rating.methods.adaptive_cf import METHOD
from adacf.cli import main
from adacf.evaluation.paper_split import split
from adacf.models.adaptive.neighbours import Neighbours

EXPECTED = read_pins(Path(__file__).with_name("expected.json")).jobs["ml-2016/adaptive-cf/seed0"]


@pytest.fixture(scope="module")
def measure():
    real, _ = load(Source(dataset="ml-2016", entry=read_yaml("config/datasets.yaml")["ml-2016"]))
    parts = split(Ratings.from_indices(real.users, real.items, real.values, real.shape))
    job = {
        "kind": "cf",
        "status": "ok",
        "dataset": "ml-2016",
        "name": "adaptive-cf",
        "method": "adaptive-cf",
        "seed": 0,
    }

    def moved():
        record = RunRecord(**job | trial(METHOD, parts, 0, 1, {}))
        return {one.figure for one in moved_figures(record, EXPECTED.figures, figures_of(record))}

    return moved


def test_the_real_predictor_passes(measure):
    assert measure() == set()


def test_a_predictor_that_is_off_by_a_twentieth_of_a_star_fails(measure, monkeypatch):
    predict = Neighbours.predict
    monkeypatch.setattr(Neighbours, "predict", lambda *arguments: predict(*arguments) - 0.05)
    assert "mae" in measure()


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    with chdir(tmp_path_factory.mktemp("study")):
        lists = {"methods": ["biases"], "ranking_methods": ["pure-svd"], "svd_methods": ["auto"]}
        study = make_study(rating_frame(), cutoffs=[5, 20], metrics=["ndcg", "gini"], **lists)
        run_study(study)
        return publish(study).absolute()


@pytest.fixture
def pinned(published):
    shutil.copytree(published, "s")
    assert main(["pin", "s", "-o", "pins.json"]) == main(["check", "s", "pins.json"]) == 0


def scale(name, key, factor):
    record = read_run(path := f"s/records/d/{name}.seed0.json")
    write_json(path, record.with_fields({key: type(old := record.value(key))(old * factor)}))


@pytest.mark.parametrize(
    ("name", "key", "factor"),
    [
        ("pure-svd", "ndcg@5", 0),
        ("pure-svd", "gini@20", 1.01),
        ("pure-svd", "ndcg@20:head", 0.9),
        ("pure-svd", "rank", 1.04),
        ("biases", "mae", 0.997),
        ("biases", "rmse:tail", 1.01),
        ("auto", "rank", 2),
        ("auto", "error", 1.01),
    ],
)
def test_any_figure_that_moves_is_shown(pinned, capsys, name, key, factor):
    scale(name, key, factor)
    assert main(["check", "s", "pins.json"]) == 1
    (line,) = (line for line in capsys.readouterr().out.splitlines() if "/seed0" in line)
    assert line.split()[:2] == [f"d/{name}/seed0", key]


def test_rounding_and_times_do_not_count(pinned):
    scale("pure-svd", "ndcg@5", 1.001)
    scale("pure-svd", "cpu_s", 10)
    assert main(["check", "s", "pins.json"]) == 0


def test_a_tolerance_goes_by_a_figures_size():
    record = RunRecord(dataset="d", name="m", kind="ranking", status="ok")
    assert [*moved_figures(record, {"ndcg@5": 0.002}, {"ndcg@5": 0.001})]
    assert not [*moved_figures(record, {"novelty@5": 9.002}, {"novelty@5": 9.001})]


@pytest.mark.parametrize(
    ("tolerance", "status"),
    [
        ("0.1", 0),
        ("10%", 0),
        ("pure-svd=0.1", 0),
        ("ndcg@*=0.1", 0),
        ("d/pure-svd=0.1", 0),
        ("biases=0.1", 1),
        ("1%", 1),
    ],
)
def test_a_user_sets_tolerances_when_checking_or_pinning(pinned, tolerance, status):
    assert main(["pin", "s", "-o", "loose.json", "--tolerance", tolerance]) == 0
    assert main(["pin", "s", "-o", "loose.json"]) == 0  # which keeps them
    scale("pure-svd", "ndcg@5", 1.05)
    assert main(["check", "s", "pins.json", "--tolerance", tolerance]) == status
    assert main(["check", "s", "loose.json"]) == status


def test_a_job_that_vanishes_appears_or_is_from_before_fails(pinned, capsys):
    record = read_run(path := Path("s/records/d/biases.seed0.json"))
    path.unlink()
    assert main(["check", "s", "pins.json"]) == 1
    assert main(["check", "s", "pins.json", "--only", "auto"]) == 0
    assert main(["pin", "s", "-o", "fewer.json"]) == 0
    write_json(path, record)
    assert main(["check", "s", "fewer.json"]) == 1
    write_json(path, record.with_fields({"outdated": "it failed"}))
    assert main(["check", "s", "pins.json"]) == main(["pin", "s", "-o", "pins.json"]) == 1
    assert "from before" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ("check s pins.json --tolerance esae=0.1", "'esae' matches no part"),
        ("check s pins.json --only esae", "no job in pins.json matches"),
        ("check s s/study.json", "is not a file that `adacf pin` wrote"),
        ("pin s -o s/study.json", "is not a file that `adacf pin` wrote"),
        ("check s absent.json", "No such file"),
    ],
)
def test_a_mistake_is_named(pinned, capsys, arguments, cause):
    assert main(arguments.split()) == 1
    assert cause in capsys.readouterr().err
