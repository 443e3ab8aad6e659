import json
import time

import numpy as np
import pytest

from adacf.bench import study
from adacf.bench.config import read_yaml
from adacf.bench.jobs.measure import Meter
from adacf.bench.jobs.supervise import run_job
from adacf.bench.records import read_record


def test_the_meter_sees_a_passing_peak():
    with Meter() as meter:
        np.ones(25_000_000).sum()
    assert meter.reading["peak_mb"] - meter.reading["start_mb"] > 190


def test_a_pause_is_left_out(monkeypatch):
    ticks = iter([0, 1, 11, 13])
    monkeypatch.setattr(time, "perf_counter", lambda: next(ticks))
    with Meter() as meter, meter.paused():
        pass
    assert meter.reading["wall_s"] == 3


def test_a_missing_extra_is_skipped_with_the_install_command(tmp_path, monkeypatch):
    monkeypatch.setattr(study, "installed_version", lambda name: None if name == "torch" else "1")
    spec = study.Study(read_yaml("config/config.yaml")).job_spec("ml-2016", "neumf", 0)
    run_job(json.loads(spec), tmp_path / "record.json")
    record = read_record(tmp_path / "record.json")
    assert (record["status"], record["reason"]) == (
        "skipped",
        'torch is missing: pip install "adacf[neumf]"',
    )


@pytest.mark.parametrize(
    ("text", "cause"), [('{"version": 1, "mae"', "not a whole"), ('{"version": 2}', "newer")]
)
def test_unreadable_records(tmp_path, text, cause):
    (tmp_path / "record.json").write_text(text)
    with pytest.raises(ValueError, match=cause):
        read_record(tmp_path / "record.json")
