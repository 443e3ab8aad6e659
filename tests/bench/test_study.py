import json
import shutil

import pytest

from adacf.bench import fingerprint
from adacf.bench.config import read_yaml
from adacf.bench.study import Study

QUICK = read_yaml("config/config.yaml")


@pytest.mark.parametrize("name", ["paper", "extended", "compare"])
def test_the_shipped_studies_are_valid(name):
    records = list(Study(QUICK | read_yaml(f"config/{name}.yaml")).records())
    assert len(set(records)) == len(records) > 10


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"sedes": [1]}, "key 'sedes'; did you mean 'seeds'"),
        ({"budget": {"second": 1}}, "key 'budget.second'; did you mean 'budget.seconds'"),
        ({"methods": ["nuemf"]}, "method 'nuemf'; did you mean 'neumf'"),
        ({"methods": ["myfm-tuned"]}, "nothing to tune"),
        ({"methods": ["svds"]}, "belongs under svd_methods"),
        ({"methods": ["rmf"]}, "takes its rank from 'adaptive-cf'"),
        ({"datasets": ["ml-20"]}, "data set 'ml-20'; did you mean 'ml-20m'"),
        ({"sources": {"jestre": "x"}}, "data set 'jestre'"),
        ({"parameters": {"rmf": {"penality": 1}}}, "'penality'; did you mean 'penalty'"),
        ({"tolerance": 2}, "config tolerance"),
        ({"study": "../up"}, "config study"),
    ],
)
def test_a_mistake_is_named(change, message):
    with pytest.raises(ValueError, match=message):
        Study(QUICK | change)


def test_a_time_limit_binds_one_method_on_one_data_set():
    study = Study(QUICK | {"overrides": {"ml-2016": {"time_limits": {"svds": 5}}}})
    jobs = ("ml-2016", "svds"), ("ml-2016", "auto"), ("jester", "svds")
    assert [study.budget(*job)["seconds"] for job in jobs] == [5, 600, 600]


def test_parameters_fix_a_value_or_replace_its_grid():
    given = {"rmf-tuned": {"standard": "true", "penalty": ["0.3", "1"], "rank": "4"}}
    spec = json.loads(Study(QUICK | {"parameters": given}).job_spec("ml-2016", "rmf-tuned", 0))
    assert spec["grid"] == {"penalty": [0.3, 1]}
    assert spec["parameters"] == {"rank": 4, "rate": 0.01, "standard": True, "epochs": 200}
    assert "rank_from" not in spec["inputs"]


@pytest.mark.parametrize(
    ("file", "addition", "rerun"),
    [
        ("bench/tasks/rating/methods/rmf.py", "x = 1", {"rmf"}),
        ("bench/tasks/rating/methods/rmf.py", "# a remark", set()),
        ("models/gibbs.py", "x = 1", {"bayesian-cf"}),
        ("bench/tasks/rating/figures.py", "x = 1", set()),
        ("bench/tasks/rating/job.py", "x = 1", {"rmf", "bayesian-cf", "neumf"}),
        ("core", "rebuilt", {"rmf", "bayesian-cf", "auto"}),
    ],
)
def test_a_change_of_code_reaches_just_its_jobs(tmp_path, monkeypatch, file, addition, rerun):
    def specs():
        fingerprint._examine.cache_clear()
        names = "rmf", "bayesian-cf", "neumf", "auto", "svds"
        return {(name, Study(QUICK).job_spec("ml-2016", name, 0)) for name in names}

    copy = shutil.copytree(fingerprint.PACKAGE, tmp_path / "adacf")
    monkeypatch.setattr(fingerprint, "PACKAGE", copy)
    before = specs()
    if file == "core":
        monkeypatch.setattr(fingerprint, "file_hash", lambda _: addition)
    else:
        (copy / file).write_text((copy / file).read_text() + addition)
    changed = {name for name, _ in specs() - before}
    fingerprint._examine.cache_clear()
    assert changed == rerun
