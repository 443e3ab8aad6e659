"""The whole DAG, through `adacf bench`, on a small synthetic file with a hostile name."""

import json
import os
import re
import shutil
import signal
import subprocess
import sys
import time
from itertools import pairwise
from pathlib import Path

import psutil
import pytest
from samples import rating_frame

from adacf.bench.project import ROOT
from adacf.bench.records import read_json

pytestmark = pytest.mark.slow
NAME = "=a'b {x} $(touch hit) <b>&_.csv"


class Workflow:
    def __init__(self, folder):
        self.folder = folder
        rating_frame().to_csv(folder / NAME, index=False)

    def start(self, *arguments, data=("--data", NAME), **config):
        config = {"study": "s", "methods": ["adaptive-cf", "rmf", "biases-tuned"]} | config
        config = {"ranking_methods": []} | config
        (self.folder / "c.json").write_text(json.dumps(config), "utf-16")
        command = [sys.executable, "-m", "adacf", "bench", "--cores", "2", "--configfile", "c.json"]
        return subprocess.Popen(
            [*command, *data, *arguments],
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder.parent)},  # a timing lock of its own
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, status=0, *arguments, **config):
        process = self.start(*arguments, **config)
        printed = process.communicate()[0]
        assert process.returncode == status, printed
        return printed

    def stamps(self):
        paths = self.folder.glob("work/s/fits/*/*.seed*.json")
        return {path.name.removesuffix(".json"): path.stat().st_mtime_ns for path in paths}

    def rerun(self, *arguments, **config):
        before = self.stamps()
        self.run(0, *arguments, **config)
        return {name for name, _ in self.stamps().items() - before.items()}

    def record(self, name):
        return read_json(next(self.folder.glob(f"results/s/records/*/{name}.json")))


@pytest.fixture
def workflow(tmp_path):
    return Workflow(tmp_path)


def test_a_run_publishes_and_reruns_only_what_changed(workflow):
    printed, results = (
        workflow.run(svd_methods=["fast-pca", "svds"], diagnostics=["theorem"]),
        workflow.folder / "results/s",
    )
    assert f"] {NAME}: Biases, tuned (RMSE " in printed
    assert len(printed.splitlines()) < 40
    assert printed.rstrip().endswith(str(results / "report.html"))
    assert workflow.record("rmf.seed0")["rank"] == workflow.record("adaptive-cf.seed0")["rank"]
    tuned = workflow.record("biases-tuned.seed0")
    assert round(tuned["validation_rmse"], 5) == min(t["validation_rmse"] for t in tuned["search"])
    assert tuned["search_cpu_s"] >= tuned["cpu_s"]

    assert not (workflow.folder / "hit").exists()
    assert "<b>" not in (results / "report.html").read_text()
    assert (
        r"\{x\} \$(touch hit) \textless{}b\textgreater{}\&\_"
        in (results / "table1.tex").read_text()
    )
    assert "\n'=a'b" in (results / "table1.csv").read_text()
    assert not any(bytes(workflow.folder) in p.read_bytes() for p in results.rglob("*.*"))

    changed = {"parameters": {"adaptive-cf": {"block_size": 5}}}
    assert workflow.rerun(**changed) == {"adaptive-cf.seed0", "rmf.seed0"}
    assert workflow.rerun(**changed) == set()
    assert not list(results.glob("records/*/svds*"))
    assert not [*results.glob("table[24].*"), *workflow.folder.glob("figures/s/fig1.*")]

    before = (workflow.folder / NAME).stat()
    rating_frame(seed=1).to_csv(workflow.folder / NAME, index=False)
    os.utime(workflow.folder / NAME, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len(workflow.rerun(**changed)) == 3

    for name in "work", ".snakemake":  # what a fresh clone lacks
        shutil.rmtree(workflow.folder / name)
    assert len(workflow.rerun(**changed)) == 3


METRIC_FILE = """
from adacf.evaluation.metrics import Metric

METRIC = Metric("Hits", lambda top: top.hits.sum(axis=1))
"""


def test_a_new_metric_or_cut_off_or_a_changed_reader_fits_nothing_again(workflow):
    config = {"methods": ["biases"], "ranking_methods": ["popular", "pure-svd-tuned"]}
    protocol = "--by", "items", "--k-core", "5"
    assert len(workflow.rerun(*protocol, **config)) == 3
    (workflow.folder / "hits.py").write_text(METRIC_FILE)
    scoring = "--cutoffs", "5,50", "--metrics", "precision,hits.py", "--reference", "pure-svd"
    assert workflow.rerun(*protocol, *scoring, **config) == set()
    record = workflow.record("popular.seed0")
    assert record["hits@50"] == pytest.approx(50 * record["precision@50"])
    assert record["hits@50"] > 0
    assert "from PureSVD, tuned with" in (workflow.folder / "results/s/table6.md").read_text()
    printed = workflow.run(0, *protocol, *scoring, "--forcerun", "prepare", **config)
    assert re.findall(r"\] (?:.*: )?(.*)", printed) == ["reading"]
    catalogue = {record["dataset"]: {"label": "Renamed"}}
    assert workflow.rerun(*protocol, *scoring, catalogue=catalogue, **config) == set()
    assert "Renamed" in (workflow.folder / "results/s/table6.md").read_text()


def test_a_rerun_after_a_kill_keeps_finished_jobs(workflow):
    config = {"seeds": [0, 1], "exclusive": True}
    with workflow.start(**config) as process:
        while len(workflow.stamps()) < 3:
            assert process.poll() is None
            time.sleep(0.02)
        os.killpg(process.pid, signal.SIGKILL)
    finished = sorted(workflow.stamps(), key=workflow.stamps().get)[:-1]
    assert not workflow.rerun(**config) & set(finished)
    assert len(workflow.stamps()) == 6


def test_a_bug_fails_loudly(workflow):
    printed = workflow.run(1, methods=["biases"], parameters={"biases": {"user_damping": "x"}})
    assert "Traceback" in printed
    assert workflow.stamps() == {}


METHOD_FILE = """
import numpy as np
from helper import shift
from adacf.bench.methods.base import Fitted, Method

def run(task, damping=1.0):
    return Fitted(lambda users, _: np.full(len(users), task.train.values.mean() + shift(damping)))

METHOD = Method("cf", "Mine", run, grid={"damping": np.arange(3.0)})
"""


def test_a_method_file_joins_the_study_and_reruns_when_it_changes(workflow, tmp_path_factory):
    home = tmp_path_factory.mktemp("my methods")
    (home / "my_method.py").write_text(METHOD_FILE)
    (home / "helper.py").write_text("def shift(damping):\n    return damping - 1")
    arguments, config = ("--method", str(home / "my_method.py")), {"methods": ["adaptive-cf"]}
    workflow.run(0, *arguments, "--cores", "1", **config)
    record = workflow.record("my-method-tuned.seed0")
    assert (record["parameters"], len(record["search"])) == ({"damping": 1}, 3)
    assert str(home) not in json.dumps(record)
    table = (workflow.folder / "results/s/table3.md").read_text()
    assert "[+" in next(line for line in table.splitlines() if "Mine, tuned" in line)
    assert "side by side" not in table

    (home / "helper.py").write_text("def shift(damping):\n    return damping - 1  # a remark")
    assert workflow.rerun(*arguments, **config) == set()
    shutil.rmtree(workflow.folder / ".snakemake")  # the stamps alone must tell
    (home / "helper.py").write_text("def shift(damping):\n    return damping")
    assert workflow.rerun(*arguments, **config) == {"my-method-tuned.seed0"}

    (home / "helper.py").write_text("def shift(damping):\n    return 1 / 0 + damping")
    results, good = workflow.folder / "results/s", workflow.record("my-method-tuned.seed0")
    tests = (results / "significance.json").read_text()
    for _ in range(2):
        assert 'helper.py", line 2, in shift' in workflow.run(1, *arguments, **config)
    kept = workflow.record("my-method-tuned.seed0")
    assert "ZeroDivisionError" in kept.pop("outdated")
    assert kept == good | {"label": "Mine, tuned (from before)"}
    assert (results / "significance.json").read_text() == tests
    assert "the last run has no result for it" in (results / "report.html").read_text()

    rating_frame(seed=1).to_csv(workflow.folder / NAME, index=False)
    assert "results/s keeps its results from before" in workflow.run(1, *arguments, **config)
    assert workflow.record("my-method-tuned.seed0")["rmse"] == good["rmse"]
    assert "failed" in (workflow.folder / "results/s-partial/table3.md").read_text()
    (home / "my_method.py").write_text("\nraise KeyError('at import')")
    assert 'my_method.py", line 2' in workflow.run(1, *arguments, **config)


def test_a_missing_file_leaves_a_report_of_the_rest_and_is_tried_again(workflow):
    catalogue = {name: {"label": name.title(), "file": f"{name}.csv"} for name in ("here", "gone")}
    config = {"datasets": [*catalogue], "catalogue": catalogue, "data": (), "methods": ["biases"]}
    config |= {"svd_methods": []}
    (workflow.folder / "data").mkdir()
    shutil.copy(workflow.folder / NAME, workflow.folder / "data/here.csv")
    assert f"Put gone.csv in {workflow.folder / 'data'}" in workflow.run(1, **config)
    report = workflow.folder / "results/s/report.html"
    assert "Gone was not run: gone has no download. Put gone.csv in data," in report.read_text()
    assert workflow.record("biases.seed0")["status"] == "ok"
    shutil.copy(workflow.folder / NAME, workflow.folder / "data/gone.csv")
    workflow.run(**config)
    assert "not run" not in report.read_text()
    (workflow.folder / "data/gone.csv").unlink()
    workflow.run(1, **config)
    assert "Biases (from before) on Gone" in report.read_text()


CALLER = """
import subprocess
from adacf.bench.methods.base import Method

def run(task):
    subprocess.run(["sh", "-c", "seq 100; echo out of $((6 * 7)) >&2; false"], check=True, {})

METHOD = Method("cf", "Caller", run)
"""


@pytest.mark.parametrize("keywords", ["", "capture_output=True"])
def test_a_child_program_that_fails_is_quoted_with_its_log(workflow, keywords):
    (workflow.folder / "caller.py").write_text(CALLER.format(keywords))
    printed = workflow.run(1, methods=["caller.py"])
    assert "    out of 42" in printed
    assert "    50\n" not in printed
    assert "out of 42" in Path(re.search(r"its log is (\S+)\)", printed)[1]).read_text()


SLEEPER = """
import pathlib, time
from adacf.bench.methods.base import Method

def run(task):
    pathlib.Path("asleep").touch()
    time.sleep(60)

METHOD = Method("cf", "Sleeper", run)
"""


@pytest.mark.parametrize("how", [signal.SIGKILL, signal.SIGINT])
def test_no_process_outlives_the_command(workflow, how):
    (workflow.folder / "sleeper.py").write_text(SLEEPER)
    with workflow.start(methods=["sleeper.py"]) as process:
        while not (workflow.folder / "asleep").exists():
            assert process.poll() is None, process.stdout.read()
            time.sleep(0.02)
        assert f"process {process.pid} on" in workflow.run(1, methods=["biases"])
        family = psutil.Process(process.pid).children(recursive=True)
        process.send_signal(how)
        printed = process.communicate(timeout=30)[0]  # it ends when no process holds the pipe
    alive = psutil.wait_procs(family, timeout=3)[1]
    assert family
    assert all(member.status() == psutil.STATUS_ZOMBIE for member in alive)
    if how == signal.SIGINT:
        assert (process.returncode, printed.splitlines()[-1]) == (130, "adacf: interrupted")
        assert "Traceback" not in printed


def test_one_core_runs_and_a_table_can_be_asked_for_and_comes_back(workflow):
    config = {"methods": [], "svd_methods": ["auto", "two"]}
    config["variants"] = {"two": {"method": "auto", "threads": 2, "label": "Two"}}
    table = workflow.folder / "results/s/table4.md"
    workflow.run(0, "--cores", "1", "results/s/table4.md", **config)
    assert "it needs 2 threads, but --cores is 1" in (text := table.read_text())
    table.unlink()
    assert workflow.rerun("--cores", "1", **config) == set()
    assert table.read_text() == text
    assert workflow.rerun(**config) == {"two.seed0"}
    assert workflow.record("two.seed0")["status"] == "ok"


def test_memory_limits_how_many_jobs_run_at_once(workflow):
    workflow.run(0, "--resources", "local_mb=600", methods=["biases"], seeds=[0, 1, 2])
    spans = sorted(workflow.record(f"biases.seed{seed}")["span"] for seed in range(3))
    assert all(first[1] <= second[0] for first, second in pairwise(spans))


def test_a_dry_run_prints_the_plan_and_runs_nothing(workflow):
    printed = workflow.run(0, "-np", data=(), datasets=["ml-latest-small"])
    assert "as if nothing had run" in printed
    assert not (workflow.folder / "work").exists()


def test_an_option_that_snakemake_refuses_is_named_in_one_line(workflow):
    (line,) = workflow.run(2, "--no-such-option").splitlines()
    assert line.startswith("adacf: error:")
    assert "--no-such-option" in line


def test_plain_snakemake_keeps_an_exclusive_job_alone_and_reports_a_failure(tmp_path):
    rating_frame().to_csv("r.csv", index=False)
    config = {"datasets": ["d"], "catalogue": {"d": {"label": "D", "file": "r.csv"}}}
    config |= {"data_dir": ".", "svd_methods": [], "ranking_methods": [], "exclusive": True}
    config |= {
        "methods": ["global-mean", "biases"],
        "parameters": {"biases": {"user_damping": "x"}},
    }
    Path("c.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", "-s", ROOT / "Snakefile", "-kc2"]
    done = subprocess.run(
        [*command, "--configfile", "c.json"],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    assert done.returncode == 1
    assert done.stderr.count("threads: 2") == 2
    assert "local_mb" in done.stderr
    statuses = [read_json(f"results/quick/records/d/{n}.seed0.json") for n in config["methods"]]
    assert [record["status"] for record in statuses] == ["ok", "failed"]
