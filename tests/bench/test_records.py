"""The records of every release open whole. `released` has some of each, as they were published."""

import json
import shutil
from pathlib import Path

import pytest

from adacf.bench.records import as_json, read_record, read_run, write_json
from adacf.bench.report.draw import draw

RELEASED = Path(__file__).with_name("released")
RENAMED = {"penalty": "regularization", "rate": "learning_rate", "liked": "positives_only"}
STUDIES = sorted(path.parent for path in RELEASED.glob("*/study.json"))


def with_new_names(value):
    if isinstance(value, list):
        return [with_new_names(inner) for inner in value]
    if isinstance(value, dict):
        return {RENAMED.get(key, key): with_new_names(inner) for key, inner in value.items()}
    return value


@pytest.mark.parametrize("study", STUDIES, ids=lambda path: path.name)
def test_no_field_is_lost_and_the_study_can_be_drawn(study):
    for path in study.glob("records/*/*.json"):
        stored, record = json.loads(path.read_text()), read_record(path)
        assert stored.pop("version") == 1
        assert json.loads(as_json(record)).items() >= with_new_names(stored).items()
        write_json(path.name, record)
        assert read_record(path.name) == record
    draw(folder := shutil.copytree(study, Path("results", "old")))
    assert "regularization" in (folder / "report.html").read_text()


def test_there_is_a_study_of_each_release():
    assert len(STUDIES) == 3


def test_what_a_release_left_unsaid_is_filled_in():
    (top_n,) = RELEASED.glob("0.2/records/*/ease-tuned.seed0.json")
    assert read_run(top_n).value("ndcg@20") == read_run(top_n).ndcg > 0
    (rmf,) = RELEASED.glob("0.1/records/*/rmf.seed0.json")
    assert read_run(rmf).mean_rmse == read_run(rmf.with_name("global-mean.seed0.json")).rmse


def test_a_users_method_keeps_its_parameters_names():
    record = {"version": 1, "dataset": "d", "name": "mine", "method": "mine", "kind": "cf"}
    Path("r.json").write_text(json.dumps(record | {"status": "ok", "parameters": {"rate": 1}}))
    assert read_run("r.json").parameters == {"rate": 1}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ('{"version": 1, "mae"', "not a whole"),
        ("[]", "not a whole"),
        ('{"version": 3}', "newer"),
        ('{"version": 2, "dataset": "d"}', "not a valid record: name"),
    ],
)
def test_unreadable_records(text, cause):
    Path("record.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_run("record.json")
