from pathlib import Path

import pytest
from steps import rating_trial as trial

from adacf import Ratings
from adacf.bench.config.files import read_yaml
from adacf.bench.data.prepare import load
from adacf.bench.data.source import Source
from adacf.bench.records import RunRecord, read_json
from adacf.bench.regression import differences, observed
from adacf.bench.tasks.rating.methods.adaptive_cf import METHOD
from adacf.evaluation.paper_split import split
from adacf.models.adaptive.neighbours import Neighbours

JOB = "ml-2016/adaptive-cf/seed0"
EXPECTED = {JOB: read_json(Path(__file__).with_name("expected.json"))[JOB]}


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
    return lambda: observed([RunRecord(**job | trial(METHOD, parts, 0, 1, {}))])


def test_the_real_predictor_passes(measure):
    assert differences(measure(), EXPECTED) == []


def test_a_predictor_that_is_off_by_a_twentieth_of_a_star_fails(measure, monkeypatch):
    predict = Neighbours.predict
    monkeypatch.setattr(Neighbours, "predict", lambda *arguments: predict(*arguments) - 0.05)
    assert any("mae is" in fault for fault in differences(measure(), EXPECTED))


def test_a_job_that_vanishes_or_appears_fails():
    assert differences({}, EXPECTED)
    assert differences(EXPECTED, {})
