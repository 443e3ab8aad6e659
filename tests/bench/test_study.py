import shutil

import pytest
import yaml

from adacf.bench.config.files import as_utf8, read_yaml
from adacf.bench.study import fingerprint, steps
from adacf.bench.study.study import Study

QUICK = read_yaml("config/config.yaml")


def specs_of(study, name):
    return tuple(step(study, "ml-2016", name, 0).spec for step in (steps.fit, steps.score))


@pytest.mark.parametrize(
    "name", ["paper", "rehearsal", "modern", "extended", "ranking", "svd", "compare", "benchmark"]
)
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
    job = steps.fit(Study(QUICK | {"parameters": given}), "ml-2016", "rmf-tuned", 0).job
    assert job.grid == {"regularization": [0.3, 1]}
    defaults = {"learning_rate": 0.01, "epochs": 400, "patience": 40}
    assert job.parameters == defaults | {"rank": 4, "standard": True}
    assert not job.inputs.rank_from


@pytest.mark.parametrize(
    ("file", "addition", "rerun"),
    [
        ("bench/tasks/rating/methods/rmf.py", "x = 1", {"rmf"}),
        ("bench/tasks/rating/methods/rmf.py", "# a remark", set()),
        ("models/bayesian/gibbs.py", "x = 1", {"bayesian-cf"}),
        ("bench/report/tasks/rating.py", "x = 1", set()),
        ("bench/config/study.py", "x = 1", set()),
        ("bench/tasks/rating/job.py", "x = 1", {"rmf", "bayesian-cf", "neumf"}),
        ("core", "rebuilt", {"rmf", "bayesian-cf", "auto"}),
    ],
)
@pytest.mark.slow
def test_a_change_of_code_reaches_just_its_jobs(tmp_path, monkeypatch, file, addition, rerun):
    def specs():
        fingerprint._examine.cache_clear()
        names = "rmf", "bayesian-cf", "neumf", "auto", "svds"
        return {(name, specs_of(Study(QUICK), name)) for name in names}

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
        (("io/events.py", "it holds no ratings", "nothing is in it"), set()),
        (("io/merge.py", "repeated user-item pairs", "pairs again"), set()),
        (("ratings/table.py", "must be real numbers", "must be numbers"), set()),
        (("io/numbers.py", "_THOUSANDS = ", "_THOUSANDS = '' + "), {"prepare"}),
        (("evaluation/metrics/recall.py", "top.hits", "1 * top.hits"), {"score"}),
        (("evaluation/splitters/items.py", "np.isin", "+np.isin"), set()),
    ],
)
@pytest.mark.slow
def test_a_change_reaches_just_its_steps(tmp_path, monkeypatch, change, reached):
    def specs(config):
        fingerprint._examine.cache_clear()
        return {name: step(Study(QUICK | config)).spec for name, step in STEPS.items()}

    copy = shutil.copytree(fingerprint.PACKAGE, tmp_path / "adacf")
    monkeypatch.setattr(fingerprint, "PACKAGE", copy)
    before = specs({})
    if isinstance(change, tuple):
        file, old, new = copy / change[0], *change[1:]
        assert old in file.read_text()
        file.write_text(file.read_text().replace(old, new))
    after = specs(change if isinstance(change, dict) else {})
    fingerprint._examine.cache_clear()
    assert {name for name in STEPS if before[name] != after[name]} == reached


def test_a_new_version_or_build_of_a_library_reaches_its_jobs(monkeypatch):
    def specs():
        quick = Study(QUICK)
        jobs = {name: specs_of(quick, name) for name in ("libmf", "rmf")}
        return set((jobs | {"theorem": steps.diagnostic(quick, "ml-2016", "theorem").spec}).items())

    before = specs()
    assert fingerprint.compiled_files("libmf").startswith("sha256=")
    monkeypatch.setattr(fingerprint, "compiled_files", lambda name: f"{name} rebuilt")
    assert {name for name, _ in specs() - before} == {"libmf"}
    monkeypatch.setattr(steps, "installed_version", lambda _: "99")
    assert {name for name, _ in specs() - before} == {"libmf", "rmf", "theorem"}


def test_a_source_is_hashed_again_only_when_touched(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(fingerprint, "SETTLED_SECONDS", -1)
    hashed, file_hash, path = [], fingerprint.file_hash, tmp_path / "ratings.csv"
    monkeypatch.setattr(fingerprint, "file_hash", lambda p: hashed.append(p) or file_hash(p))
    path.write_text("a")
    assert fingerprint.remembered_hash(path) == fingerprint.remembered_hash(path)
    assert len(hashed) == 1
    path.write_text("bb")
    assert fingerprint.remembered_hash(path) == file_hash(path)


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
    study = Study(QUICK | {"methods": ["neumf", "biases", "global-mean"], "overrides": swap})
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
    study = Study(QUICK | {"seeds": [4, 5]} | settings)
    assert [study.seeds("jester", name) for name in ("auto", "svds", "biases")] == expected
