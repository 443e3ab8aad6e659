import platform
import time
from types import SimpleNamespace

import numpy as np
import pytest
import scipy.sparse as sp
from samples import rating_frame
from steps import make_study, run_study
from threadpoolctl import threadpool_info

from adacf.bench import _specs
from adacf.bench.jobs.measure import Meter
from adacf.bench.methods.base import SvdTask
from adacf.bench.records import read_record
from adacf.bench.tasks.svd.job import timed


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
    monkeypatch.setattr(_specs, "installed_version", lambda name: None if name == "torch" else "1")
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
    ("text", "cause"), [('{"version": 1, "mae"', "not a whole"), ('{"version": 2}', "newer")]
)
def test_unreadable_records(tmp_path, text, cause):
    (tmp_path / "record.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_record(tmp_path / "record.json")
