"""One line for each step that Snakemake finishes, in place of its own bookkeeping."""

import logging
import sys
import threading
from pathlib import Path
from typing import Any, ClassVar, TextIO

from tqdm import tqdm

from adacf.bench.records import OK, read_run
from adacf.bench.report.tasks.summaries import SUMMARIES
from adacf.bench.study.study import Study
from adacf.text import one_line

STEPS = {
    "fetch": "finding the data",
    "prepare": "reading",
    "split": "splitting",
    "preview": "its tables",
}
JOB_STEPS = {"tune": "tuning ", "fit": "fitting ", "score": ""}


def announce(outcome: Study | Exception, results: str = "") -> None:
    """The workflow tells whoever is watching what it made of its config, and where results go."""
    if Progress.watching is not None:
        Progress.watching.outcome, Progress.watching.results = outcome, results


def tell(text: str) -> None:
    """`adacf bench` hides Snakemake's own stream, but not this."""
    if text:
        print(text, file=Progress.watching.stream if Progress.watching else sys.stderr, flush=True)


class Progress(logging.Filter):
    """A filter sees every event, and stays when Snakemake replaces its logger's handlers."""

    watching: ClassVar["Progress | None"] = None

    def __init__(self, stream: TextIO = sys.stderr, quiet: bool = False) -> None:
        super().__init__()
        self.stream, self.quiet = stream, quiet
        self.outcome: Study | Exception | None = None
        self.results = ""
        self.executed = False  # as opposed to asked for a summary or a graph
        self.errors: list[str] = []
        self.failed: list[tuple[str, str]] = []  # each step, and its log
        self._running: dict[int, Any] = {}
        self._finished: Any = None
        self._status: tqdm | None = None
        # From Python 3.14 on, tqdm's own lock starts a process, which warns when a run ends it.
        tqdm.set_lock(threading.RLock())
        Progress.watching = self

    def filter(self, record: logging.LogRecord) -> bool:
        event, fields = str(getattr(record, "event", "")), vars(record)
        if event == "workflow_started":
            self.executed = True
        elif event == "job_info":
            self._running[fields["jobid"]] = fields
        elif event == "job_finished":
            self._finished = self._running.pop(fields.get("job_id", -1), None)
        elif event == "progress" and self._finished:
            count = f"{fields['done']:{len(str(fields['total']))}}/{fields['total']}"
            self._say(f"[{count}] {self._name(self._finished)}{self._result(self._finished)}")
        elif event == "job_error" and (job := self._running.pop(fields["jobid"], None)):
            self.failed.append((self._name(job), job["log"][0]))
        elif event == "error":
            self.errors.append(record.getMessage())
        if event in ("job_finished", "job_error", "job_started", "shellcmd"):
            self._show_running()
        return True

    def close(self) -> None:
        Progress.watching = None
        if self._status is not None:
            self._status.close()

    def _say(self, line: str) -> None:
        if not self.quiet:
            tqdm.write(one_line(line), self.stream)

    def _show_running(self) -> None:
        """On a terminal only. The cursor goes back, so a job's message overwrites the line."""
        if self.stream.isatty() and not self.quiet:
            if self._status is None:
                self._status = tqdm(bar_format="{desc}\r", file=self.stream, leave=False)
            names = "; ".join(map(self._name, self._running.values()))
            self._status.set_description_str(one_line(f"running {names}") if names else "")

    def _name(self, job: Any) -> str:
        study, wildcards, rule = self.outcome, job["wildcards"], job["rule_name"]
        if not isinstance(study, Study) or "dataset" not in wildcards:
            return "done" if rule == "all" else "drawing the report"
        what = STEPS.get(rule) or wildcards.get("diagnostic")
        what = what or JOB_STEPS[rule] + study.entries[wildcards["method"]].label
        settings = study.settings(wildcards["dataset"])
        several = max(len(settings.seeds), len(settings.svd_seeds)) > 1
        seed = f", seed {wildcards['seed']}" if several and "seed" in wildcards else ""
        return f"{study.label(wildcards['dataset'])}: {what}{seed}"

    def _result(self, job: Any) -> str:
        study = self.outcome
        if job["rule_name"] == "preview":
            return f" are in {job['output'][0]}"
        if not isinstance(study, Study) or job["rule_name"] != "score":
            return ""
        path = Path(job["output"][0])
        if not path.exists():  # as in a dry run
            return ""
        if (record := read_run(path)).status != OK:
            return (
                f" ({record.status}: {record.reason})" if record.reason else f" ({record.status})"
            )
        return f" ({SUMMARIES[record.kind].outcome(record, study.summary())}, {record.cpu_s:.2f} s)"
