import pytest
import yaml

from adacf.bench.config.files import as_utf8, read_yaml
from adacf.bench.project import ROOT
from adacf.bench.study import steps
from adacf.bench.study.study import Study

QUICK = read_yaml("config/config.yaml")
TWO_SETS = QUICK | {"datasets": ["ml-2016", "jester"]}


@pytest.mark.parametrize(
    "name", [p.stem for p in ROOT.glob("config/*.yaml") if p.stem not in ("datasets", "estimates")]
)
def test_the_shipped_studies_are_valid(name):
    records = list(Study(read_yaml(f"config/{name}.yaml")).records())
    assert len(set(records)) == len(records) > 5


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
        ({"parameters": {"rmf": {"regularisation": 1}}}, "did you mean 'regularization'"),
        ({"diagnostics": ["theorum"]}, "diagnostic 'theorum'; did you mean 'theorem'"),
        ({"seeds": [1, 1]}, "config seeds: 1 is listed twice"),
        ({"overrides": {"jester": {"sedes": [1]}}}, "did you mean 'overrides.jester.seeds'"),
        ({"variants": {"v": {"method": "rmf"}}}, "config variants.v: it needs the key 'label'"),
        ({"catalogue": {"d": {"label": "D"}}}, "config catalogue.d: it needs one of the keys"),
        ({"catalogue": {"d": {"lable": "D", "file": "d"}}}, "did you mean 'catalogue.d.label'"),
        ({"catalogue": {"d": {"label": "D", "file": "d", "urls": ["x"]}}}, "'sha256'"),
        (
            {"catalogue": {"d": {"label": "D", "file": "d", "filter": {"core": {"user": 2}}}}},
            "did you mean 'catalogue.d.filter.core.users'",
        ),
        ({"catalogue": 3}, "config catalogue"),
        ({"one_seed": ["nuemf"]}, "method 'nuemf'; did you mean 'neumf'"),
        ({"overrides": {"jester": {"one_seed": ["nuemf"]}}}, "method 'nuemf'"),
        ({"overrides": {"jester": {"swap": {"nuemf": "rmf"}}}}, "method 'nuemf'"),
        ({"overrides": {"jester": {"swap": {"rmf": "nuemf"}}}}, "method 'nuemf'"),
        ({"overrides": {"jester": {"swap": {"rmf": "svds"}}}}, "belongs under svd_methods"),
        ({"parameters": {"fast-pca": {"passes": [4, 6]}}}, "passes of fast-pca has several"),
        ({"method_files": ["absent.py"]}, "absent.py is missing"),
        ({"metrics": ["ndgc"]}, "metric 'ndgc'; did you mean 'ndcg'"),
        ({"metrics": ["hit_rate", "hit-rate"]}, "'hit_rate' is taken"),
        ({"tuning_metric": "ndcg"}, "config tuning_metric"),
        ({"cutoffs": [0]}, "config cutoffs"),
        ({"reference": "populer"}, "reference 'populer'; did you mean 'popular'"),
        ({"significance_test": "z"}, "choose from: t-test, wilcoxon"),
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
    assert [study.budget(*job).seconds for job in jobs] == [5, 600, 600]


def test_parameters_fix_a_value_or_replace_its_grid():
    given = {"rmf-tuned": {"standard": "true", "regularization": ["0.3", "1"], "rank": "4"}}
    job = steps.fit(
        Study(QUICK | {"parameters": given, "methods": ["rmf-tuned"]}), "ml-2016", "rmf-tuned", 0
    ).job
    assert job.grid == {"regularization": [0.3, 1]}
    defaults = {"learning_rate": 0.01, "epochs": 400, "patience": 40}
    assert job.parameters == defaults | {"rank": 4, "standard": True}
    assert not job.inputs.rank_from


STEPS = {
    "prepare": lambda study: steps.prepare(study, "ml-2016"),
    "split": lambda study: steps.split(study, "ml-2016", "holdout", 0),
    **{
        step.__name__: lambda study, step=step: step(study, "ml-2016", "ease-tuned", 0)
        for step in (steps.tune, steps.fit, steps.score)
    },
}


@pytest.mark.parametrize(
    ("change", "reached"),
    [
        ({"cutoffs": [5, 100]}, {"score"}),
        ({"cutoffs": [200]}, {"fit", "score"}),
        ({"metrics": ["gini"]}, {"score"}),
        ({"reference": "popular", "significance_test": "wilcoxon"}, set()),
        ({"tuning_metric": "recall@5"}, {"tune", "fit"}),
    ],
)
def test_a_setting_reaches_just_its_steps(change, reached):
    before, after = Study(QUICK), Study(QUICK | change)
    assert {name for name, step in STEPS.items() if step(before) != step(after)} == reached


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_config_in_any_usual_encoding(tmp_path, encoding):
    (tmp_path / "study.yaml").write_bytes("title: Étude à 5 €\r\n".encode(encoding))
    assert yaml.safe_load(as_utf8(tmp_path / "study.yaml")) == {"title": "Étude à 5 €"}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("x = 1", "must define METHOD"),
        ("METHOD = Method('cf', 'M', lambda task, k: 0)", "k of mine needs a default"),
    ],
)
def test_a_mistake_in_a_method_file_is_named(tmp_path, text, message):
    (tmp_path / "mine.py").write_text(f"from adacf.bench.methods.base import Method\n{text}")
    with pytest.raises(ValueError, match=message):
        Study(QUICK | {"methods": [str(tmp_path / "mine.py")]})


def test_a_swap_replaces_a_name_on_one_data_set():
    swap = {"jester": {"swap": {"neumf": "neumf-tuned", "global-mean": "biases"}}}
    study = Study(TWO_SETS | {"methods": ["neumf", "biases", "global-mean"], "overrides": swap})
    assert study.settings("jester").methods == ["neumf-tuned", "biases"]
    assert study.settings("ml-2016").methods == ["neumf", "biases", "global-mean"]


@pytest.mark.parametrize(
    ("settings", "expected"),
    [
        ({}, [[4], [4], [4, 5]]),
        ({"svd_seeds": [0, 1, 2]}, [[0, 1, 2], [0, 1, 2], [4, 5]]),
        ({"svd_seeds": [0, 1], "one_seed": ["svds", "biases"]}, [[0, 1], [0], [4]]),
        ({"svd_seeds": [0, 1], "overrides": {"jester": {"svd_seeds": [7]}}}, [[7], [7], [4, 5]]),
    ],
)
def test_solvers_have_seeds_of_their_own(settings, expected):
    study = Study(TWO_SETS | {"seeds": [4, 5]} | settings)
    assert [study.seeds("jester", name) for name in ("auto", "svds", "biases")] == expected
