import platform
import time
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from samples import rating_frame
from steps import make_study, publish, run_study
from threadpoolctl import threadpool_info

from adacf.bench.measure import Meter
from adacf.bench.methods.base import SvdTask
from adacf.bench.records import read_json
from adacf.bench.study import steps
from adacf.bench.tasks.svd.job import timed
from adacf.bench.workflow.state import due_jobs


def test_the_meter_sees_a_passing_peak():
    with Meter() as meter:
        np.ones(25_000_000).sum()
    assert meter.reading["peak_mb"] - meter.reading["start_mb"] > 190


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc can be told to let go")
def test_memory_that_an_earlier_run_freed_counts_again():
    pins = []

    def run(task):
        pieces = [np.ones(10_000) for _ in range(1000)]  # 80 MB, each small enough for the heap
        pins.extend(pieces[::20])  # so that the heap does not shrink by itself
        return np.ones((1, 1)), np.ones(1), np.ones((1, 1))

    task = SvdTask(sp.csr_array([[1.0]]), 0.5, 0, 1)
    added = [timed(SimpleNamespace(run=run), task, {}, 60)[0]["added_mb"] for _ in range(2)]
    assert min(added) > 60


def test_a_pause_is_left_out(monkeypatch):
    ticks = iter([0, 1, 11, 13])
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    with Meter() as meter, meter.paused():
        pass
    assert meter.reading["wall_s"] == 3


def test_a_missing_extra_is_skipped_with_the_install_command(monkeypatch):
    monkeypatch.setattr(steps, "installed_version", lambda name: None if name == "torch" else "1")
    record = run_study(make_study(rating_frame(), methods=["neumf"]))["neumf"]
    assert (record["status"], record["reason"]) == (
        "skipped",
        'torch is missing: pip install "adacf[neumf]"',
    )


def test_a_record_names_the_kernels_of_blas():
    record = run_study(make_study(rating_frame(), methods=["biases"]))["biases"]
    kernels = {one["architecture"] for one in threadpool_info() if one.get("architecture")}
    assert record["blas"] in kernels or not kernels


@pytest.mark.parametrize(
    ("budget", "cell"), [({"seconds": 1e-4}, "timeout"), ({"memory_mb": 20}, "out of memory")]
)
def test_passing_a_budget_is_a_cell(budget, cell):
    study = make_study(rating_frame(), budget=budget, methods=["adaptive-cf", "rmf"], seeds=[0, 1])
    run_study(study)
    assert f"| Adaptive CF |  | {cell} |" in (publish(study) / "table3.md").read_text()
    for job in ("rmf", 0), ("adaptive-cf", 1):
        assert cell in read_json(study.work.record("d", *job))["reason"]


def test_a_step_is_due_once_it_or_one_before_it_would_differ():
    def due(**config):
        study = make_study(rating_frame(), methods=["rmf", "adaptive-cf", "biases"], **config)
        return study, {name for _, name in due_jobs(study)}

    study, names = due()
    assert names == {"rmf", "adaptive-cf", "biases"}
    run_study(study)
    assert due()[1] == set()
    assert due(parameters={"adaptive-cf": {"block_size": 5}})[1] == {"adaptive-cf", "rmf"}
    Path(study.work.fit("d", "biases", 0)).unlink()
    assert due()[1] == {"biases"}
