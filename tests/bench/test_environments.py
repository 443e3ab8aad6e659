"""Methods in environments of their own, and programs. uv needs the package index for these."""

import os
import re
from pathlib import Path

import psutil
import pytest
from samples import click_frame, rating_frame
from steps import make_study, run_method, run_study, write_method

from adacf.bench.errors import Failure
from adacf.bench.workflow.state import due_jobs

pytestmark = [pytest.mark.slow, pytest.mark.filterwarnings("ignore")]
OWN = "requirements=['six==1.16.0']"
RATINGS, CLICKS = rating_frame(), click_frame(150, 240)
COUNTS = "counts = task.matrix().sum(axis=0)"
POPULAR = "task.top_n(lambda users: np.tile(counts, (len(users), 1)))"
CONSTANT = "return Fitted(lambda users, items: np.full(len(users), 3.0))"


@pytest.fixture(autouse=True)
def shared_cache(tmp_path_factory, monkeypatch):
    """Environments go to the tests' own folder, and uv keeps its downloads where it always does."""
    monkeypatch.setenv("UV_CACHE_DIR", os.getenv("UV_CACHE_DIR") or str(Path.home() / ".cache/uv"))
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.getbasetemp()))


@pytest.mark.parametrize(
    ("kind", "frame", "lines", "key", "entry"),
    [
        ("ranking", CLICKS, [COUNTS, f"return Ranker({POPULAR})"], "ndcg", {"negatives": 9}),
        (
            "ranking",
            CLICKS,
            [
                COUNTS,
                f"x or task.validation_score({POPULAR})",
                f"return Ranker({POPULAR}, refit={{'x': 1}})",
            ],
            "ndcg",
            {},
        ),
        (
            "ranking",
            CLICKS,
            [
                "R = task.matrix()",
                "new = task.fold_in(lambda h: task.matrix(rows=h) @ R.T @ R)",
                "return Ranker(None, fold_in=new)",
            ],
            "ndcg",
            {"split": "users"},
        ),
        (
            "cf",
            RATINGS,
            [
                "ids = task.train.item_ids",
                "return Fitted(lambda u, i: np.array([len(ids[j]) for j in i]))",
            ],
            "rmse",
            {},
        ),
        (
            "svd",
            RATINGS,
            ["U, s, Vt = np.linalg.svd(task.matrix.toarray())", "return U[:, :5], s[:5], Vt[:5]"],
            "error",
            {},
        ),
    ],
)
def test_a_method_gives_the_same_result_in_its_own_environment(kind, frame, lines, key, entry):
    here, there = (run_method(frame, kind, *lines, options=o, entry=entry) for o in ("", OWN))
    assert there[key] == pytest.approx(here[key])
    assert there["versions"].keys() == {"python", "numpy", "scipy", "six"}
    assert there["versions"]["six"] == "1.16.0"


SPIN = """
import time
def spin(seconds):
    end = time.process_time() + seconds
    while time.process_time() < end: pass
spin(2)
"""


def test_start_up_and_imports_are_off_the_clock_and_the_work_is_on_it():
    file = write_method(
        "cf", "import slow", "slow.spin(0.3)", "np.ones(50_000_000)", CONSTANT, options=OWN
    )
    Path(file).with_name("slow.py").write_text(SPIN)
    record = run_study(study := make_study(RATINGS, method_files=[file]))["mine"]
    assert 0.28 < record["cpu_s"] < 2
    assert record["peak_mb"] > 400
    assert due_jobs(study) == []
    Path(file).with_name("slow.py").write_text(SPIN + "x = 1")
    assert due_jobs(study)


@pytest.mark.parametrize(
    ("line", "budget", "status"),
    [
        ("time.sleep(60)", {"seconds": 3}, "timeout"),
        ("kept = np.ones(300_000_000); time.sleep(5)", {"memory_mb": 2000}, "out of memory"),
        ("raise Skip('unsuited')", {}, "skipped"),
    ],
)
def test_budgets_hold_and_no_process_is_left(line, budget, status):
    record = run_method(
        RATINGS, "cf", "open('pid', 'w').write(str(os.getpid()))", line, options=OWN, budget=budget
    )
    assert record["status"] == status
    if psutil.pid_exists(pid := int(Path("pid").read_text())):
        left = psutil.wait_procs([psutil.Process(pid)], timeout=3)[1]
        assert all(process.status() == psutil.STATUS_ZOMBIE for process in left)


@pytest.mark.parametrize(
    ("line", "options", "cause"),
    [
        ("1 / 0", OWN, "ZeroDivisionError"),
        ("import pandas", OWN, "No module named 'pandas'"),
        ("os.abort()", OWN, "SIGABRT"),
        ("os._exit(3)", OWN, "exit code 3"),
        ("return Fitted(lambda u, i: u[1:])", OWN, "the predictions have the shape"),
        ("pass", "requirements=['six==0.0.0.1']", "its environment could not be installed: .*six"),
    ],
)
def test_a_fault_is_named(line, options, cause):
    with pytest.raises(Failure) as caught:
        run_method(RATINGS, "cf", line, options=options)
    assert re.search(rf"mine.py\) failed on d: .*{cause}", caught.value.args[0])


PROGRAM = """
import json, os, sys
os.chdir(sys.argv[1])
task = json.load(open("task.json"))
rows = open("histories.tsv" if os.path.exists("histories.tsv") else "train.tsv")
seen = {(row[0], int(row[1])) for row in map(str.split, rows)}
order = range(task["items"])[:: task["parameters"]["step"]]
with open("lists.txt", "w") as lists:
    for user in open("users.txt").read().split():
        items = [i for i in order if (user, i) not in seen]
        print(user, *items[: task["n"]], file=lists)
"""


@pytest.mark.parametrize("entry", [{}, {"split": "users"}, {"negatives": 9}])
def test_a_program_is_scored_as_the_same_method_in_python_is(entry):
    Path("rank.py").write_text(PROGRAM)
    call = (
        "from adacf.bench.methods.program import program",
        "return program(task, [sys.executable, 'rank.py'], True, step=-1)",
    )
    scores = "lambda asked: np.tile(np.arange(task.train.shape[1]), (asked.shape[0], 1))"
    plain = f"return Ranker(task.top_n({scores}), fold_in=task.fold_in({scores}))"
    found = (run_method(CLICKS, "ranking", *lines, entry=entry) for lines in (call, [plain]))
    assert len({record["ndcg"] for record in found}) == 1


@pytest.mark.parametrize(
    ("script", "cause"), [("true", "wrote no lists.txt"), ("echo 0 a > $0/lists.txt", "line 1 of")]
)
def test_a_programs_bad_output_is_named(script, cause):
    lines = (
        "from adacf.bench.methods.program import program",
        f"return program(task, ['sh', '-c', '{script}'])",
    )
    with pytest.raises(Failure, match=cause):
        run_method(CLICKS, "ranking", *lines)


needs_libraries = pytest.mark.skipif(
    not os.getenv("ADACF_NEEDS_LIBRARIES"), reason="large downloads"
)
MODELS = {
    "cornac": {"model": "BPR", "k": 8, "learning_rate": 0.05},
    "implicit": {"model": "als.AlternatingLeastSquares", "factors": 8},
    "lenskit": {"model": "knn.ItemKNNScorer", "feedback": "implicit"},
    "recbole": {"model": "ItemKNN", "epochs": 1},
}


@needs_libraries
@pytest.mark.parametrize(
    ("name", "by"),
    [*((name, "random") for name in MODELS), ("implicit", "users"), ("lenskit", "users")],
)
def test_each_librarys_model_beats_popularity(name, by):
    study = make_study(
        click_frame(),
        {"split": by},
        ranking_methods=[name, "popular"],
        parameters={name: MODELS[name]},
    )
    records = run_study(study)
    assert records[name]["ndcg"] > 1.5 * records["popular"]["ndcg"]


OWN_EVALUATION = {
    "cornac==3.0.1": """
    import cornac
    from cornac.metrics import NDCG, Precision, Recall
    maps = [{i: i for i in range(side)} for side in R.shape]
    rows = ((m.row, m.col, m.data) for m in (R.tocoo(), T.tocoo()))
    train, held_out = (cornac.data.Dataset(*R.shape, *maps, each) for each in rows)
    model = cornac.models.BPR(k=8, learning_rate=0.05, seed=0).fit(train)
    metrics = {"ndcg": NDCG(20), "recall": Recall(20), "precision": Precision(20)}
    from cornac.eval_methods.base_method import ranking_eval
    means = ranking_eval(model, [*metrics.values()], train, held_out)[0]
    own, scores = dict(zip(metrics, means)), lambda users: np.vstack([*map(model.score, users)])
""",
    "implicit==0.7.3": """
    import implicit.evaluation
    model = implicit.als.AlternatingLeastSquares(8, random_state=0)
    R, T = sp.csr_matrix(R), sp.csr_matrix(T)
    model.fit(R, show_progress=False)
    found = implicit.evaluation.ranking_metrics_at_k(model, R, T, 20, False)
    own = {"ndcg": found["ndcg"], "map@20": found["map"]}
    scores = lambda users: model.user_factors[users] @ model.item_factors.T
""",
}
WITH_THE_TEST = """
import numpy as np, scipy.sparse as sp
from adacf.bench.methods.base import Method, Ranker

def run(task):
    R, pairs = task.matrix(), np.loadtxt("test.csv", int, delimiter=",", skiprows=1)
    ids = ([*task.train.user_ids], [*task.train.item_ids])
    places = [[known.index(one) for one in column] for known, column in zip(ids, pairs.T)]
    T = sp.csr_array((np.ones(len(pairs), np.float32), np.array(places, np.int32)), R.shape)
    R.indices, R.indptr = R.indices.astype(np.int32), R.indptr.astype(np.int32)
{}
    return Ranker(task.top_n(scores), details=own)

METHOD = Method("ranking", "Theirs", run, requirements=["{}"])
"""


@pytest.mark.parametrize("library", OWN_EVALUATION)
def test_our_metrics_equal_a_librarys_own_evaluation(library):
    frame = click_frame().sample(frac=1, random_state=0)
    frame[:900].to_csv("test.csv", index=False)
    Path("theirs.py").write_text(WITH_THE_TEST.format(OWN_EVALUATION[library], library))
    study = make_study(
        frame[900:], {"test": {"file": "test.csv"}}, method_files=["theirs.py"], metrics=["map"]
    )
    record = run_study(study)["theirs"]
    assert record["ndcg"] > 0.1
    assert {key: record[key] for key in record["details"]} == pytest.approx(
        record["details"], rel=1e-6
    )
