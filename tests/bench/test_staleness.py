"""A step is due when anything that it really used has changed, and only then.

Each step has a process of its own here, as in the workflow: that is what it must take note of.
"""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from samples import rating_frame
from steps import make_study, run_method, run_study, write_method

from adacf.bench import fingerprint
from adacf.bench.stamps import read_stamp
from adacf.bench.study.steps import steps_on
from adacf.bench.usage import INTERPRETER, has_changed
from adacf.bench.workflow.state import due_jobs

RATINGS = rating_frame()
CONSTANT = "return Fitted(lambda users, items: np.full(len(users), 3.0))"


def run_apart(study):
    for step in steps_on(study, "d"):
        command = [sys.executable, "-m", "adacf.bench", step.command, step.spec, step.output]
        subprocess.run(command, check=True)


@pytest.fixture(scope="module")
def used(tmp_path_factory):
    """By step, such as "fit ease-tuned"."""
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path_factory.mktemp("study"))
        items = np.array(RATINGS["item"].unique())
        pd.DataFrame({"item": items, "price": np.arange(len(items)) * 1.5}).to_csv(
            "items.csv", index=False
        )
        lists = {"methods": ["biases", "bayesian-cf"], "ranking_methods": ["pure-svd-tuned"]}
        run_apart(study := make_study(RATINGS, {"features": "items.csv"}, **lists))
        return {
            f"{step.command} {Path(step.output).name.split('.')[0]}": read_stamp(step.output).used
            for step in steps_on(study, "d")
        }


FITS = {"fit biases", "fit bayesian-cf", "fit pure-svd-tuned", "tune pure-svd-tuned"}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "fits"),
    [
        ("bench/tasks/rating/methods/biases.py", {"fit biases"}),
        ("models/bayesian/gibbs.py", {"fit bayesian-cf"}),
        ("bench/tasks/rating/job.py", {"fit biases", "fit bayesian-cf"}),
        ("io/numbers.py", {"fit bayesian-cf"}),  # it reads the numbers among the features
        ("ratings/table.py", FITS),
        ("evaluation/metrics/ndcg.py", {"tune pure-svd-tuned"}),
        ("evaluation/metrics/recall.py", set()),
        ("bench/report/plots.py", set()),
        ("bench/report/tasks/rating.py", set()),
        ("bench/config/study.py", set()),
    ],
)
def test_a_module_reaches_just_the_fits_that_imported_it(used, file, fits):
    assert (fingerprint.PACKAGE / file).is_file()
    assert {step for step in FITS if str(fingerprint.PACKAGE / file) in used[step]} == fits


@pytest.mark.slow
def test_the_core_and_the_libraries_count_too(used):
    names = {os.path.basename(key).split(".")[0] for key in used["fit bayesian-cf"]}
    assert {"_core", "numpy", "scipy", INTERPRETER} <= names
    assert not any(map(has_changed, used.values()))


@pytest.mark.parametrize(
    ("file", "old", "new", "counts"),
    [
        (
            "ratings/table.py",
            "return len(self.values)",
            "return len(self.values)  # so many",
            False,
        ),
        ("ratings/table.py", "One integer for each pair", "A key", False),
        ("ratings/table.py", "must be real numbers", "must be numbers", False),
        ("ratings/table.py", "return len(self.values)", "return len(self.users)", True),
        ("bench/tasks/rating/job.py", "the split leaves no", "there is no", True),  # it is recorded
    ],
)
def test_which_edits_count(monkeypatch, file, old, new, counts):
    text, copy = (fingerprint.PACKAGE / file).read_text(), Path("adacf", file).absolute()
    monkeypatch.setattr(fingerprint, "PACKAGE", Path("adacf").absolute())
    copy.parent.mkdir(parents=True)
    hashes = set()
    for version in text, text.replace(old, new):
        copy.write_text(version)
        hashes.add(fingerprint.content_hash(copy))
    assert old in text
    assert len(hashes) == 1 + counts


def due_after(change, *lines, options="", **config):
    """Whether the method is due once a file has changed. It must not be before."""
    file = write_method("cf", *lines, CONSTANT, options=options)
    run_study(make_study(RATINGS, method_files=[file], **config))
    assert due_jobs(make_study(RATINGS, method_files=[file], **config)) == []
    change()
    return bool(due_jobs(make_study(RATINGS, method_files=[file], **config)))


def edit(name, text="x = 2"):
    return lambda: Path(name).write_text(text)


@pytest.mark.parametrize(
    ("file", "use", "options"),
    [
        ("elsewhere/lab/model.py", "__import__('lab.model')", ""),
        ("weights.txt", "open('weights.txt').read()", ""),
        ("rank.sh", "subprocess.run(['sh', 'rank.sh'])", ""),
        ("rank.sh", "os.system('sh ./rank.sh > /dev/null')", ""),
        ("elsewhere/rank.sh", "subprocess.run('sh rank.sh', shell=True, cwd='elsewhere')", ""),
        ("unseen.txt", "pass", "inputs=['unseen.txt']"),
        ("elsewhere/lab/any.txt", "pass", "inputs=['elsewhere']"),
    ],
)
def test_whatever_a_method_uses_reruns_it(monkeypatch, file, use, options):
    Path("elsewhere/lab").mkdir(parents=True)
    monkeypatch.syspath_prepend("elsewhere")
    Path(file).write_text("x=1")
    assert due_after(edit(file), use, options=options)


def test_so_does_what_it_used_before_it_ran_out_of_time():
    Path("delay.txt").write_text("60")
    sleep = "time.sleep(float(open('delay.txt').read()))"
    assert due_after(edit("delay.txt", "0"), sleep, budget={"seconds": 0.3})


def test_so_does_another_python_path(monkeypatch):
    assert due_after(lambda: monkeypatch.setenv("PYTHONPATH", "another"))


def test_its_own_scratch_files_do_not():
    assert not due_after(
        edit("tmp.txt"), "open('tmp.txt', 'w').write('1')", "open('tmp.txt').read()"
    )


def test_a_module_that_is_edited_during_the_run_leaves_it_due(monkeypatch):
    Path("in_use.py").write_text("x = 1")
    monkeypatch.syspath_prepend(".")
    run_method(RATINGS, "cf", "import in_use", "open('in_use.py', 'w').write('x = 22')", CONSTANT)
    assert has_changed(read_stamp("work/quick/fits/d/mine.seed0.json").used)


@pytest.mark.parametrize(("version", "digest"), [("2.0", "a"), ("1.0", "b")])
def test_an_installed_release_counts_by_version_and_build(monkeypatch, version, digest):
    site = Path("site-packages")

    def install(version, digest):
        shutil.rmtree(site, ignore_errors=True)
        (info := site / f"peer-{version}.dist-info").mkdir(parents=True)
        (info / "RECORD").write_text(f"peer.py,sha256={digest},1\n")
        (site / "peer.py").touch()

    install("1.0", "a")
    monkeypatch.syspath_prepend(site)
    assert due_after(lambda: install(version, digest), "import peer")


def test_stored_trials_are_dropped_once_the_method_has_changed():
    Path("best.txt").write_text("1")
    lines = "time.sleep(60 * (x == 3))", "best = float(open('best.txt').read())"
    answer = "return Fitted(lambda u, i: np.full(len(u), 3 + abs(x - best)))"
    file = write_method("cf", *lines, answer, options="grid={'x': [1, 2, 3]}")

    def chosen(seconds):
        study = make_study(RATINGS, method_files=[file], budget={"seconds": seconds})
        return run_study(study)["mine-tuned"]["parameters"]["x"]

    assert chosen(0.9) == 1
    Path("best.txt").write_text("2")
    assert chosen(1.0) == 2


def test_an_input_that_is_missing_is_named():
    with pytest.raises(ValueError, match=r"rank\.pl, an input of mine, is missing"):
        run_method(RATINGS, "cf", CONSTANT, options="inputs=['rank.pl']")


def test_a_source_is_hashed_again_only_when_touched(monkeypatch):
    monkeypatch.setattr(fingerprint, "SETTLED_SECONDS", -1)
    hashed, file_hash, path = [], fingerprint.file_hash, Path("ratings.csv")
    monkeypatch.setattr(fingerprint, "file_hash", lambda p: hashed.append(p) or file_hash(p))
    path.write_text("a")
    assert fingerprint.content_hash(path) == fingerprint.content_hash(path)
    assert len(hashed) == 1
    path.write_text("bb")
    assert fingerprint.content_hash(path) == file_hash(path)
