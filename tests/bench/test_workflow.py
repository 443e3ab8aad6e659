"""The whole DAG, through `adacf bench`, on a small synthetic file with a hostile name."""

import json
import os
import shutil
import signal
import subprocess
import sys
import time

import pytest
from samples import rating_frame

from adacf.bench.records import read_record

NAME = "=a'b {x} $(touch hit) <b>&_.csv"


class Workflow:
    def __init__(self, folder):
        self.folder = folder
        rating_frame().to_csv(folder / NAME, index=False)

    def start(self, **config):
        config = {"study": "s", "methods": ["adaptive-cf", "rmf", "biases-tuned"]} | config
        (self.folder / "c.json").write_text(json.dumps(config))
        command = [
            sys.executable,
            "-m",
            "adacf",
            "bench",
            "--data",
            NAME,
            "--cores",
            "2",
            "--configfile",
            "c.json",
        ]
        return subprocess.Popen(
            command,
            cwd=self.folder,
            env=os.environ | {"TMPDIR": str(self.folder.parent)},  # a timing lock of its own
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        )

    def run(self, status=0, **config):
        process = self.start(**config)
        printed = process.communicate()[0]
        assert process.returncode == status, printed
        return printed

    def stamps(self):
        paths = self.folder.glob("work/s/records/*/*.seed*.json")
        return {path.name.removesuffix(".json"): path.stat().st_mtime_ns for path in paths}

    def rerun(self, **config):
        before = self.stamps()
        self.run(**config)
        return {name for name, _ in self.stamps().items() - before.items()}

    def record(self, name):
        return read_record(next(self.folder.glob(f"results/s/records/*/{name}.json")))


@pytest.fixture
def workflow(tmp_path):
    return Workflow(tmp_path)


def test_a_run_publishes_and_reruns_only_what_changed(workflow):
    printed, results = (
        workflow.run(svd_methods=["fast-pca", "svds"], probes=["theorem"]),
        workflow.folder / "results/s",
    )
    assert "Biases, tuned" in printed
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
    assert not any(str(workflow.folder) in p.read_text() for p in results.rglob("*.*"))

    changed = {"parameters": {"adaptive-cf": {"block_size": 5}}}
    assert workflow.rerun(**changed) == {"adaptive-cf.seed0", "rmf.seed0"}
    assert workflow.rerun(**changed) == set()
    assert not list(results.glob("records/*/svds*"))

    before = (workflow.folder / NAME).stat()
    rating_frame(seed=1).to_csv(workflow.folder / NAME, index=False)
    os.utime(workflow.folder / NAME, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert len(workflow.rerun(**changed)) == 3

    for name in "work", ".snakemake":  # what a fresh clone lacks
        shutil.rmtree(workflow.folder / name)
    assert len(workflow.rerun(**changed)) == 3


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


@pytest.mark.parametrize(
    ("budget", "cell"), [({"seconds": 1e-4}, "timeout"), ({"memory_mb": 20}, "out of memory")]
)
def test_passing_a_budget_is_a_cell(workflow, budget, cell):
    workflow.run(budget=budget, methods=["adaptive-cf", "rmf"], seeds=[0, 1])
    assert f"| Adaptive CF |  | {cell} |" in (workflow.folder / "results/s/table3.md").read_text()
    assert cell in workflow.record("rmf.seed0")["reason"]
    assert cell in workflow.record("adaptive-cf.seed1")["reason"]


def test_a_bug_fails_loudly(workflow):
    printed = workflow.run(1, methods=["biases"], parameters={"biases": {"user_damping": "x"}})
    assert "Traceback" in printed
    assert workflow.stamps() == {}
