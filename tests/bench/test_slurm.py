"""The workflow on a one-node Slurm of its own. `make slurm-test` runs it, as root."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from pathlib import Path

import psutil
import pytest
from samples import rating_frame

from adacf.bench.project import ROOT
from adacf.bench.records import read_json

pytestmark = pytest.mark.skipif(not os.getenv("ADACF_NEEDS_SLURM"), reason="run by make slurm-test")

SLURM_CONF = """
ClusterName=test
SlurmctldHost={host}(127.0.0.1)
SlurmctldPort={ports[0]}
SlurmdPort={ports[1]}
AuthInfo=socket={folder}/munge.socket
StateSaveLocation={folder}
SlurmdSpoolDir={folder}
SlurmctldPidFile={folder}/slurmctld.pid
SlurmdPidFile={folder}/slurmd.pid
ProctrackType=proctrack/linuxproc
SelectType=select/cons_tres
SchedulerParameters=batch_sched_delay=0
SlurmdParameters=config_overrides
NodeName={host} NodeAddr=127.0.0.1 CPUs=2 RealMemory=64000
PartitionName=all Nodes=ALL Default=YES
"""
METHOD = """
import os, time
from pathlib import Path
import numpy as np
from adacf.bench.methods.base import Fitted, Method

def run(task):
    with open({folder!r} + "/fits", "a") as fits:
        print(os.getpid(), file=fits)
    while Path({folder!r}, "wait").exists():
        time.sleep(0.1)
    return Fitted(lambda users, items: np.full(len(users), 3.0))

METHOD = Method("cf", "Waits", run)
"""


def until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.3)


def output(*command):
    return subprocess.run(command, capture_output=True, text=True).stdout.split()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as server:
        return server.getsockname()[1]


@pytest.fixture
def slurm(tmp_path_factory, monkeypatch):
    if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])) or os.getuid():
        pytest.fail("this needs root, and Debian's munge, slurmctld, slurmd and slurm-client")
    folder, host = tmp_path_factory.mktemp("slurm"), socket.gethostname().split(".")[0]
    conf = SLURM_CONF.format(folder=folder, host=host, ports=[free_port(), free_port()])
    (folder / "slurm.conf").write_text(conf)
    monkeypatch.setenv("SLURM_CONF", str(folder / "slurm.conf"))
    # Inside a job Snakemake clears Slurm's variables, so srun must be told again.
    srun = f'#!/bin/sh\nSLURM_CONF={folder}/slurm.conf exec {shutil.which("srun")} "$@"\n'
    (folder / "srun").write_text(srun)
    (folder / "srun").chmod(0o755)
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    (folder / "munge.key").write_bytes(os.urandom(64))
    files = [f"--{name}-file={folder}/munge.{name}" for name in ("key", "pid", "seed")]
    daemons = [subprocess.Popen(["munged", "-Ff", f"--socket={folder}/munge.socket", *files])]
    try:
        until((folder / "munge.socket").exists, 20)
        daemons += [subprocess.Popen([name, "-D"]) for name in ("slurmctld", "slurmd")]
        until(lambda: output("sinfo", "-ho", "%t") == ["idle"], 60)
        yield
        subprocess.run(["scancel", "--me"])
    finally:
        for daemon in reversed(daemons):
            daemon.terminate()
            daemon.wait()


def test_jobs_end_with_a_killed_snakemake_and_never_run_twice(slurm):
    rating_frame().to_csv("r.csv", index=False)
    Path("waits.py").write_text(METHOD.format(folder=os.getcwd()))
    config = {"study": "s", "datasets": ["d"], "catalogue": {"d": {"label": "D", "file": "r.csv"}}}
    config |= {"sources": {"d": "r.csv"}, "method_files": ["waits.py"], "seeds": [0]}
    config["budget"] = {"seconds": 40_000}
    config |= {key: [] for key in ("methods", "svd_methods", "ranking_methods")}
    Path("c.json").write_text(json.dumps(config))
    command = [sys.executable, "-m", "snakemake", "--snakefile", ROOT / "Snakefile"]
    command += ["--profile", ROOT / "profiles/slurm", "--configfile", "c.json"]
    command += ["--workflow-profile", ROOT / "profiles/default", "--slurm-status-command", "squeue"]
    command += ["--slurm-init-seconds-before-status-checks", "2"]
    command += ["--seconds-between-status-checks", "2"]
    for name in "wait", "fits":
        Path(name).touch()

    def fitting(count):
        run = psutil.Popen(command, start_new_session=True)
        until(lambda: len(Path("fits").read_text().split()) == count or run.poll() is not None)
        assert run.poll() is None
        return run

    run = fitting(1)
    assert output("squeue", "-ho", "%l %h") == ["30:00", "OK"]  # and not a whole node
    subprocess.run(["scancel", "--me"], check=True)  # as when the time is up
    until(lambda: len(Path("fits").read_text().split()) == 2)
    assert output("squeue", "-ho", "%l") == ["2:00:00"]
    os.killpg(run.pid, signal.SIGKILL)
    until(lambda: not output("squeue", "-h"), 60)

    run = fitting(3)
    run.suspend()
    for process in *run.children(recursive=True), run:  # the watchdog too, as in a reboot
        process.kill()
    time.sleep(3)
    assert len(orphans := output("squeue", "-ho", "%i")) == 1

    run = fitting(4)
    assert len(jobs := output("squeue", "-ho", "%i")) == 1
    assert jobs != orphans
    Path("wait").unlink()
    assert run.wait(240) == 0
    assert read_json("results/s/records/d/waits.seed0.json")["status"] == "ok"
