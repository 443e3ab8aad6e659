"""Slurm's jobs end with the Snakemake that submitted them, even if it is killed.

Snakemake's executor gives all jobs of a run one name. A watchdog cancels them by that name when
Snakemake is gone. If the watchdog is gone too, as after a reboot, the next run cancels them.

A job asks for three times its estimated time, and for its estimated memory. A retry asks for four
times as much, and the last one for the whole budget. Only a job that runs alone asks for a whole
node.
"""

import logging
import subprocess
import time
from pathlib import Path

from adacf.files import write_text

# Its input closes when Snakemake ends. The second call catches an sbatch that was under way.
WATCHDOG = 'read -r _; scancel --name="$1"; sleep 5; scancel --name="$1"'
ANNOUNCEMENT = "SLURM run ID: "
CANCEL_SECONDS = 300
_watchdogs: list[subprocess.Popen[bytes]] = []


class RunName(logging.Filter):
    """Catches the jobs' name when the executor logs it. Without Slurm it stays empty."""

    value = ""

    def filter(self, record: logging.LogRecord) -> bool:
        if (message := record.getMessage()).startswith(ANNOUNCEMENT):
            self.value = message.removeprefix(ANNOUNCEMENT)
        return True


def end_jobs_with_run(name: str, name_file: Path) -> None:
    """The caller holds the folder's lock, so jobs of the run in `name_file` are orphans."""
    if name_file.exists():
        _cancel(name_file.read_text())
    write_text(name_file, name)
    quiet = subprocess.DEVNULL
    command = ["sh", "-c", WATCHDOG, "watchdog", name]
    _watchdogs.append(
        subprocess.Popen(
            command, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True
        )
    )


def _cancel(name: str) -> None:
    """Waits for the jobs to end, so that two never write one file."""
    subprocess.run(["scancel", f"--name={name}"], check=True)
    deadline = time.monotonic() + CANCEL_SECONDS
    while subprocess.check_output(["squeue", "--noheader", f"--name={name}"]).strip():
        if time.monotonic() > deadline:
            raise SystemExit(f"adacf: error: an earlier run's Slurm jobs, {name}, do not end")
        time.sleep(1)
