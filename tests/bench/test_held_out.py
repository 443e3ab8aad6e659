"""Studies with held-out users, sessions, folds, validation files and sampled negatives."""

import os
import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import click_frame, rating_frame, walk_frame
from steps import make_study, publish, run_method, run_study

import adacf
from adacf.bench.data.pickled_sessions import read_sessions
from adacf.bench.data.stored import load_split
from adacf.bench.methods import method_names, module_of
from adacf.bench.records import NO_FOLD_IN, read_run
from adacf.bench.study import steps
from adacf.bench.study.study import Study
from adacf.bench.tasks.ranking.job import make_task
from adacf.bench.tasks.ranking.questions import histories_at

pytestmark = pytest.mark.filterwarnings("ignore")
COUNTS = "counts = task.matrix().sum(axis=0)"
POPULAR = "task.top_n(lambda users: np.tile(counts, (len(users), 1)))"
NOT_THE_SAME = {"random", "recent", "tifu-knn", "ials", "ials-features", "implicit-als", "sasrec"}
NOT_HERE = {"lightgcn", "adaptive-lists", "bayesian-lists"}


def baselines():
    methods = {name: module_of(name).METHOD for name in method_names()}
    return [
        n
        for n, m in methods.items()
        if m.kind == "ranking" and not m.requirements and n not in NOT_HERE
    ]


@pytest.mark.parametrize(
    "name",
    [pytest.param(n, marks=[pytest.mark.slow] if n == "sasrec" else []) for n in baselines()],
)
def test_a_known_history_that_is_folded_in_gets_its_users_list(name):
    method = module_of(name).METHOD
    for module in method.requires:
        pytest.importorskip(module)
    train = adacf.Ratings.from_frame(walk_frame()).by_index()
    task = make_task(train, 0, 1, include_seen=name == "personal-frequency")
    items = np.arange(train.shape[1])
    object.__setattr__(
        task, "item_features", pd.DataFrame({"item": items, "kind": [f"k{i % 9}" for i in items]})
    )
    ranker, users = (
        method.run(task, **({"epochs": 2} if name == "sasrec" else {})),
        np.arange(5, 60),
    )
    known, new = ranker.lists(users, 5), ranker.fold_in(histories_at(train, users), 5)
    shared = np.mean([len({*a} & {*b}) / 5 for a, b in zip(known, new, strict=True)])
    assert shared > (0 if name == "random" else 0.4 if name in NOT_THE_SAME else 0.97)


@pytest.mark.slow
@pytest.mark.parametrize("by", ["users", "sessions"])
def test_a_study_scores_the_cases_as_the_library_does(by):
    frame = walk_frame()
    study = make_study(
        frame, {"split": by}, ranking_methods=["popular", "ranking-cf", "ease-tuned"], trials=3
    )
    records, (train, test) = run_study(study), adacf.split(frame, by=by)
    scores = adacf.evaluate(adacf.RankingCF().fit(train), test)
    assert {record["scored"] for record in records.values()} == {scores["users"]}
    assert records["popular"]["ndcg"] == pytest.approx(scores["popular_ndcg"], rel=0.1)
    assert records["ranking-cf"]["ndcg"] == pytest.approx(scores["ndcg"], rel=0.1)
    tests = pd.read_json(publish(study) / "significance.json", typ="series")[
        "d/ranking_methods/ranking-cf"
    ]
    assert tests["ndcg@20"]["popular"]["users"] == test.compact().shape[0]  # and not the cases


@pytest.mark.parametrize("grid", ["", "grid={'x': [1, 2, 3]}"])
def test_a_method_that_cannot_fold_in_is_skipped_after_one_fit(grid):
    lines = "open('fits', 'a').write('.')", COUNTS, f"return Ranker({POPULAR})"
    record = run_method(click_frame(), "ranking", *lines, options=grid, entry={"split": "users"})
    assert (record["status"], record["reason"], Path("fits").read_text()) == (
        "skipped",
        NO_FOLD_IN,
        ".",
    )


@pytest.mark.slow
def test_each_fold_has_a_record_and_the_tables_their_spread():
    lists = {"methods": ["biases", "global-mean"], "ranking_methods": ["popular"]}
    run_study(study := make_study(frame := rating_frame(), {"folds": 3}, **lists))
    records = [read_run(study.work.record("d", "biases", seed)) for seed in range(3)]
    assert [record.fold for record in records] == [0, 1, 2]
    assert [r.scored for r in records] == [len(test) for _, test in adacf.folds(frame, 3)]
    errors, table = [r.rmse for r in records], (publish(study) / "table3.md").read_text()
    assert f"{np.mean(errors):.4f} ± {np.std(errors, ddof=1):.4f}" in table
    assert "over folds" in table


def test_recboles_three_files_are_the_three_parts():
    frame = rating_frame().assign(time=lambda f: 10**9 + f.index).sample(frac=1, random_state=0)
    frame.columns = ["user_id:token", "item_id:token", "rating:float", "timestamp:float"]
    parts = {"train": frame[500:], "valid": frame[:200], "test": frame[200:500]}
    for name, part in parts.items():
        part.to_csv(f"ml.{name}.inter", sep="\t", index=False)
    entry = {
        "file": "ml.train.inter",
        "validation": {"file": "ml.valid.inter"},
        "test": {"file": "ml.test.inter"},
    }
    run_study(study := make_study(frame, entry, methods=["biases"]))
    inputs = steps.fit(study, "d", "biases", 0).job.inputs
    for found, given in zip(load_split(inputs.ratings, inputs.split), parts.values(), strict=True):
        pairs = zip(found.user_ids[found.users], found.item_ids[found.items], strict=True)
        assert {*pairs} == {*zip(given.iloc[:, 0], given.iloc[:, 1], strict=True)}


def test_sampled_negatives_are_the_same_however_a_method_gives_its_lists():
    plain = f"return Ranker(lambda users, n: {POPULAR}(users, n))"  # it has no `among`
    found = []
    for answer in f"return Ranker({POPULAR})", plain:
        record = run_method(click_frame(), "ranking", COUNTS, answer, entry={"negatives": 9})
        found.append(np.load("work/quick/fits/d/mine.seed0.npz")["items"])
        assert record["recall"] > 0.95
    assert np.array_equal(*found)


def test_a_method_sees_the_files_own_ids_and_a_frame_of_indices():
    lines = (
        "assert all(task.train.item_ids.str.startswith('i')) and task.train.user_ids[0] == FIRST",
        "assert task.train.to_frame()['item'].tolist() == task.train.items.tolist()",
        "assert task.train.take(task.train.users > 5).compact().to_frame()['user'].min() == 6",
        "import adacf",
        "return Fitted(adacf.AdaptiveCF().fit(task.train).predict)",
    )
    frame = rating_frame()
    lines = [line.replace("FIRST", repr(frame.user[0])) for line in lines]
    record = run_method(frame, "cf", *lines)
    assert record["rmse"] < 0.95 * record["mean_rmse"]


def test_other_ids_alone_rerun_a_method():
    frame, specs = rating_frame(), set()
    for each in frame, frame.assign(item=frame["item"] + "x"):
        run_study(study := make_study(each, methods=["biases"]), until="prepare")
        specs.add(steps.fit(study, "d", "biases", 0).spec)
    assert len(specs) == 2


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ([Path("x")], "it names pathlib"),
        ({"a": 1}, "holds neither"),
        (([[1, 2], [7]], [3, 2]), "its own prefixes"),
    ],
)
def test_a_pickle_of_anything_else_is_refused(content, cause):
    Path("p").write_bytes(pickle.dumps(content))
    with pytest.raises(ValueError, match=cause):
        read_sessions("p", "test")


def test_published_prefixes_are_the_cases():
    prefixes, targets = [[5, 6, 5], [5, 6], [5], [8]], [7, 5, 6, 8]
    Path("p").write_bytes(pickle.dumps((prefixes, targets)))
    histories, asked, _ = adacf.cases(read_sessions("p", "test"), "sessions")
    shown = histories.to_frame().groupby("user")["item"].agg(list)
    found = zip(shown, asked.to_frame()["item"], strict=True)
    assert sorted(found) == sorted(zip(prefixes, targets, strict=True))


@pytest.mark.slow
@pytest.mark.skipif(not os.getenv("ADACF_SESSIONS"), reason="it names the folder of both sets")
@pytest.mark.parametrize(("name", "cases"), [("diginetica", 60_858), ("yoochoose", 55_898)])
def test_the_session_benchmarks_have_their_published_cases(name, cases):
    config = {
        "datasets": [name],
        "data_dir": os.environ["ADACF_SESSIONS"],
        "methods": [],
        "svd_methods": [],
    }
    study = Study(config | {"ranking_methods": ["popular"]})
    assert run_study(study)["popular"]["scored"] == cases
    assert study.prepared(name).source.official
