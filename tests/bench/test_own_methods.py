"""A user's method cannot corrupt a study, and each of its mistakes is named with its file."""

import json
import re
from pathlib import Path

import numpy as np
import psutil
import pytest
from samples import click_frame, rating_frame
from steps import make_study, publish, run_method, run_study, write_method

import adacf
from adacf.bench.errors import Failure
from adacf.bench.records import read_json

RATINGS, CLICKS = rating_frame(), click_frame(150, 240)
FRAMES = {"cf": RATINGS, "svd": RATINGS, "ranking": CLICKS}
THREE = 'grid={"x": [1, 2, 3]}'
MEAN = "mean = task.train.values.mean()"
CONSTANT = "return Fitted(lambda users, items: np.full(len(users), 3.0))"
COUNTS = "counts = task.matrix().sum(axis=0)"
POPULAR = "task.top_n(lambda users: np.tile(counts, (len(users), 1)))"
DENSE_SVD = "U, s, Vt = np.linalg.svd(task.matrix.toarray(), full_matrices=False)"


@pytest.mark.parametrize(
    "harm",
    [
        "task.train.values[:] -= mean",
        "task.validation.values[:] = mean",
        "task.validation.users[:] = 0",
        "mean += getattr(np, 'left_behind', 0); np.left_behind = 1",
        "os.chdir('/')",
        "sys.stdout.close()",
    ],
)
def test_a_rating_method_changes_nothing_for_later_trials_or_the_scoring(harm):
    answer = "return Fitted(lambda users, items: users.fill(0) or np.full(len(users), mean))"
    plain = run_method(RATINGS, "cf", MEAN, "return Fitted(lambda u, i: np.full(len(u), mean))")
    record = run_method(RATINGS, "cf", MEAN, harm, answer, options=THREE)
    assert [trial["validation_rmse"] for trial in record["search"]] == [
        round(plain["validation_rmse"], 5)
    ] * 3
    assert (record["rmse"], record["group_errors"]) == (plain["rmse"], plain["group_errors"])


@pytest.mark.parametrize("harm", ["task.train.items[:] = 0", "task.train.values[:] = 9"])
def test_a_ranking_method_changes_nothing_for_later_trials_or_the_scoring(harm):
    spoilt = f"return Ranker(lambda users, n: [{POPULAR}(users, n), users.fill(0)][0])"
    plain = run_method(RATINGS, "ranking", COUNTS, f"return Ranker({POPULAR})", options=THREE)
    record = run_method(RATINGS, "ranking", COUNTS, harm, spoilt, options=THREE)
    assert (record["search"], record["ndcg"]) == (plain["search"], plain["ndcg"])


@pytest.mark.parametrize(
    "harm", ["task.matrix.data /= 5", "task.matrix.data = task.matrix.data / 5"]
)
def test_a_solver_is_checked_against_the_matrix_as_it_was(harm):
    record = run_method(RATINGS, "svd", harm, DENSE_SVD, "return U, s, Vt")
    assert (record["error"], record["repeats"] > 1) == (pytest.approx(0.8), True)


BUSY = "import time\\nwhile time.process_time() < 0.4: pass\\nprint(flush=True)\\ntime.sleep({})"
ORPHAN = "import os\\nif os.fork(): os._exit(0)\\n"


@pytest.mark.parametrize(
    ("code", "wait"),
    [
        (BUSY.format(0), "wait()"),
        (BUSY.format(60), "stdout.readline()"),
        (ORPHAN + BUSY.format(60), "stdout.readline()"),
    ],
    ids=["ended", "alive", "orphaned"],
)
@pytest.mark.slow
def test_the_time_of_child_processes_counts_and_none_outlives_the_job(code, wait):
    mark = f"# {Path.cwd()}"
    start = f"subprocess.Popen([sys.executable, '-c', '{code} {mark}'], stdout=-1).{wait}"
    assert run_method(RATINGS, "cf", start, CONSTANT)["cpu_s"] > 0.38
    left = [
        p for p in psutil.process_iter(["cmdline"]) if mark in " ".join(p.info["cmdline"] or ())
    ]
    assert all(p.status() == psutil.STATUS_ZOMBIE for p in psutil.wait_procs(left, timeout=3)[1])


@pytest.mark.parametrize(("children", "seconds"), [(1, 0), (3, 1.5)])
@pytest.mark.slow
def test_the_memory_of_child_processes_counts(children, seconds):
    own = psutil.Process().memory_info().rss / 1e6  # the job starts as a copy of this process
    size = int((own + 600) / children * 1e6)
    code = f"import time; kept = b'x' * {size}; time.sleep({seconds})"
    lines = (
        f'kids = [subprocess.Popen([sys.executable, "-c", "{code}"]) for _ in range({children})]',
        "[kid.wait() for kid in kids]",
    )
    assert run_method(RATINGS, "cf", *lines, CONSTANT)["peak_mb"] > own + 600
    record = run_method(
        RATINGS, "cf", *lines, CONSTANT, budget={"seconds": 60, "memory_mb": own + 300}
    )
    assert record["status"] == "out of memory"


@pytest.mark.parametrize(
    "escape",
    [
        "signal.alarm(0)",
        "signal.signal(signal.SIGALRM, signal.SIG_IGN)",
        "os.kill(os.getpid(), signal.SIGSTOP)",
    ],
)
@pytest.mark.parametrize("kind", FRAMES)
def test_the_supervisor_keeps_the_deadline(kind, escape):
    budget = {"seconds": 0.3, "memory_mb": 8000}
    record = run_method(FRAMES[kind], kind, escape, "time.sleep(5)", "1 / 0", budget=budget)
    assert record["status"] == "timeout"


def test_more_recommendations_than_were_asked_for_are_cut():
    plain = run_method(CLICKS, "ranking", COUNTS, f"return Ranker({POPULAR})")
    for answer in f"{POPULAR}(users, 200)", f"{POPULAR}(users, n).tolist()":
        record = run_method(CLICKS, "ranking", COUNTS, f"return Ranker(lambda users, n: {answer})")
        assert (record["coverage"], record["ndcg"]) == (plain["coverage"], plain["ndcg"])
    short = run_method(CLICKS, "ranking", COUNTS, f"return Ranker(lambda u, n: {POPULAR}(u, 5))")
    assert (plain["short_lists"], short["short_lists"]) == (0, short["scored"])


def scoring(expression):
    return f"return Ranker(task.top_n(lambda users: {expression}))"


def listing(expression):
    return f"return Ranker(lambda users, n: {expression})"


@pytest.mark.parametrize(
    ("kind", "body", "cause"),
    [
        ("ranking", scoring("np.full((len(users), task.train.shape[1]), np.nan)"), "is NaN"),
        ("ranking", scoring("np.ones((len(users), 1))"), r"scores have the shape \(150, 1\)"),
        ("ranking", listing("np.full((len(users), n), -1)"), "no item to any user"),
        ("ranking", listing("np.full((len(users), 1), -7)"), "no item's"),
        ("ranking", listing("np.full((len(users), 1), 10**6)"), "no item's"),
        ("ranking", listing("np.full((len(users), 2), 239)"), "an item twice"),
        ("ranking", listing("np.zeros((len(users), 1), int)"), "user's own"),
        ("ranking", listing("np.ones((len(users), n))"), "type float64"),
        ("ranking", "return lambda users, n: 0", "must return a Ranker, not function"),
        ("cf", "return Fitted(lambda u, i: np.ones((len(u), 1)))", r"shape \(\d+, 1\)"),
        ("cf", "return Fitted(lambda u, i: np.where(u % 2, np.nan, 3))", "are NaN or infinite"),
        ("cf", "return Fitted(lambda u, i: [None] * len(u))", "must be real numbers"),
        ("cf", "return Fitted(lambda u, i: u, rank='high')", "rank must be a whole number"),
        ("cf", "pass", "must return a Fitted, not NoneType"),
        ("cf", "import ctypes; ctypes.string_at(0)", r"SIGSEGV \(Segmentation fault"),
        ("cf", "os.abort()", "SIGABRT"),
        ("cf", "signal.setitimer(signal.ITIMER_REAL, 0.01); time.sleep(5)", "SIGALRM"),
        ("cf", "os._exit(0)", "exit code 0"),
        ("cf", "sys.exit('no GPU')", "SystemExit: no GPU"),
        ("cf", "raise ValueError('first line\\nsecond')", "ValueError: first line$"),
        ("svd", f"{DENSE_SVD}; return U, s * np.nan, Vt", "entries of s are NaN"),
        ("svd", f"{DENSE_SVD}; return U[:, :3], s[:3], Vt[:3].T", r"Vt have the shape \(80, 3\)"),
        ("svd", f"{DENSE_SVD}; return s", "must return U, s and Vt"),
    ],
)
def test_a_mistake_names_its_cause_and_the_file(kind, body, cause):
    with pytest.raises(Failure) as caught:
        run_method(FRAMES[kind], kind, body)
    assert re.match(rf"mine \(mine.py\) failed on d: .*{cause}", caught.value.args[0])


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("requires=['torch']", "requires must map modules to their packages"),
        ("requires='torch'", "requires must map modules to their packages"),
        ("grid=[1, 2]", "grid must map parameters"),
        ("grid={'x': 3}", "'x' must be a parameter of run, with values"),
    ],
)
def test_a_mistake_in_the_declaration_does_too(options, cause):
    with pytest.raises(Failure, match=f"mine.py could not be loaded: .*{cause}"):
        run_method(RATINGS, "cf", CONSTANT, options=options)


def test_any_details_can_be_recorded():
    details = "details={'loss': float('nan'), (1, 2): {3}, 'f': len}"
    record = run_method(RATINGS, "cf", f"{CONSTANT[:-1]}, {details})")
    assert record["details"] == {"loss": None, "(1, 2)": "{3}", "f": "<built-in function len>"}


def test_a_timeout_keeps_the_trials_that_ended_and_a_longer_budget_carries_on():
    lines = (
        "open('tried', 'a').write(str(x))",
        "time.sleep(60 * (x == 3 and os.path.exists('slow')))",
    )
    file = write_method(
        "cf", *lines, "return Fitted(lambda u, i: np.full(len(u), x))", options=THREE
    )

    def run(seconds):
        study = make_study(
            RATINGS, method_files=[file], budget={"seconds": seconds, "memory_mb": 9000}
        )
        return run_study(study)["mine-tuned"]

    Path("slow").touch()
    record = run(1)
    assert (record["status"], record["search_ended"], record["parameters"]) == (
        "ok",
        "timeout",
        {"x": 2},
    )
    Path("slow").unlink()
    assert (len(record["search"]), len(run(60)["search"])) == (2, 3)
    assert Path("tried").read_text() == "123" + "2" + "3" + "3"
    assert "search_ended" not in run(60)  # as --forcerun would: every trial is run anew
    assert Path("tried").read_text().endswith("33" + "123" + "3")


def test_a_trial_that_does_not_suit_the_data_costs_only_itself():
    lines = "if x == 3: raise Skip('too large')", "return Fitted(lambda u, i: np.full(len(u), x))"
    record = run_method(RATINGS, "cf", *lines, options=THREE)
    assert record["parameters"] == {"x": 2}
    assert record["search_lost"] == [{"x": 3, "status": "skipped", "reason": "too large"}]


@pytest.mark.parametrize(
    ("fault", "cause"),
    [("1 / 0", "ZeroDivisionError"), ("x = np.nan", "NaN or infinite"), ("os.abort()", "SIGABRT")],
)
def test_a_failed_trial_is_listed_and_the_search_goes_on(fault, cause):
    lines = f"if x == 1: {fault}", "return Fitted(lambda u, i: np.full(len(u), x))"
    study = make_study(RATINGS, method_files=[write_method("cf", *lines, options=THREE)])
    assert run_study(study)["mine-tuned"]["parameters"] == {"x": 3}
    table = (publish(study) / "table3.md").read_text()
    assert re.search(rf"has no result at x=1 \(.*{cause}", table)
    assert "| 3 of 3 |" in table


@pytest.mark.parametrize(
    ("fault", "cause"),
    [
        ("1 / 0", r"division by zero \(at x=1; no trial has a result"),
        ("if x == 2: os.kill(os.getpid(), signal.SIGKILL)", "SIGKILL"),  # it must run again
    ],
)
def test_a_search_fails_without_any_result_or_if_it_is_killed(fault, cause):
    with pytest.raises(Failure, match=cause):
        run_method(RATINGS, "cf", fault, CONSTANT, options=THREE)


@pytest.mark.slow
def test_the_report_says_how_many_settings_were_tried():
    file = write_method(
        "cf", "open('tried', 'a').write(f'{x} ')", CONSTANT, options="grid={'x': range(50)}"
    )
    run_study(study := make_study(RATINGS, method_files=[file]))
    count = len({*Path("tried").read_text().split()})
    assert count < 50
    assert (publish(study) / "report.html").read_text().count(f">{count} of 50<") == 2


NOTE = "open('seen', 'a').write(f'{{x}} {{len(task.train)}} {{{}}}\\n')"
OVERLAP = "len(task.validation), np.isin(task.validation.pair_keys(), task.train.pair_keys()).sum()"


@pytest.mark.parametrize("grid", ["", 'grid={"x": [0, -1]}'])
@pytest.mark.parametrize("refit", [{}, {"x": 7}])
def test_validation_is_never_trained_on_and_a_refit_gets_every_row(grid, refit):
    note = NOTE.format(f"sum([{OVERLAP}]) if x <= 0 else 0")
    lines = note, COUNTS, f"return Ranker({POPULAR}, refit={refit})"
    record = run_method(CLICKS, "ranking", *lines, options=grid)
    fits = [line.split() for line in Path("seen").read_text().splitlines()]
    assert {tuple(fit[1:]) for fit in fits if fit[0] != "7"} == {("1530", "270")}  # of 1,800
    assert (
        (fits[-1] == ["7", "1800", "0"]) == bool(refit) != ("trained_without_validation" in record)
    )
    outputs = np.load(f"work/quick/fits/d/{record['name']}.seed0.npz")
    ids = json.loads(Path("work/quick/data/d/ids.json").read_text())
    lists = {
        ids["users"][u]: np.take(ids["items"], row)
        for u, row in zip(*outputs.values(), strict=True)
    }
    train, test = adacf.split(CLICKS)
    assert not any(item in lists[user] for user, item, _ in train.to_frame().values)
    assert adacf.score(lists, test, 20, train)["ndcg"] == pytest.approx(record["ndcg"])


@pytest.mark.parametrize("entry", [{}, {"split": "time"}])
@pytest.mark.parametrize("kind", ["ranking", "cf"])
def test_a_test_file_keeps_its_times(kind, entry):
    train, test = adacf.split(RATINGS.assign(time=RATINGS.index), by="time")
    test.to_frame(times=True).to_csv("test.csv", index=False)
    answer = CONSTANT if kind == "cf" else f"{COUNTS}; return Ranker({POPULAR})"
    entry = entry | {"test": {"file": "test.csv"}}
    record = run_method(
        train.to_frame(times=True), kind, "assert task.train.times.max() > 99", answer, entry=entry
    )
    assert read_json("work/quick/records/d/data.json")["splitter"] == "time"
    assert (record["scored"] == len(test)) == (kind == "cf")
