"""Runs Snakemake in this process, so that it cannot outlive `adacf bench`, and shows the answer."""

import errno
import io
import json
import os
import re
import shutil
import signal
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any

import yaml
from snakemake.cli import args_to_api, parse_args
from snakemake.logging import logger

from adacf.bench._plan import Plan
from adacf.bench.config import as_utf8
from adacf.bench.processes import kill_children
from adacf.bench.progress import Progress
from adacf.bench.project import ROOT, Failure
from adacf.bench.report.notes import absence_note
from adacf.bench.report.results import Results
from adacf.bench.study import Study
from adacf.bench.tasks import TASKS
from adacf.files import write_text
from adacf.text import one_line

NEARLY_FULL = 1 << 16  # bytes


def launch(
    arguments: list[str],
    base_configs: list[str],
    method_files: list[str],
    flags: dict[str, Any] | None = None,
) -> int:
    """`arguments` are Snakemake's. The user's config files override the texts in `base_configs`,
    and the settings in `flags` override those."""
    parser, options = _parsed(arguments)
    options.directory = folder = Path(options.directory or ".").absolute()
    texts = [*base_configs, *map(as_utf8, options.configfile or ())]
    texts += [_added_methods(texts, method_files), json.dumps(flags or {})]
    _check_writable(folder)
    with tempfile.TemporaryDirectory(dir=folder / ".snakemake", prefix="config-") as copies:
        options.configfile = [Path(copies, f"{place}.yaml") for place in range(len(texts))]
        for path, text in zip(options.configfile, texts, strict=True):
            write_text(path, text)
        progress = Progress(
            sys.stderr, quiet=options.dryrun or "all" in map(str, options.quiet or ())
        )
        before = _report_stamps(folder)
        with _watched(progress, options.verbose):
            succeeded = args_to_api(options, parser)
    study = progress.outcome
    if isinstance(study, Study) and options.dryrun and (plan := Plan(study).text()):
        print(f"The whole study, as if nothing had run:\n{plan}")
    if isinstance(study, Study) and progress.executed and not options.dryrun:
        report = folder / study.results / "report.html"
        if report.exists() and (succeeded or _report_stamps(folder)[report] != before.get(report)):
            _show(report)
    if not succeeded:
        raise ValueError(_cause(progress, folder))
    return 0


def _parsed(given: list[str]) -> tuple[ArgumentParser, Namespace]:
    arguments = ["--snakefile", str(ROOT / "Snakefile")]
    arguments += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    if not any(re.match(r"--cores|--jobs|--profile|-[cj]", argument) for argument in given):
        arguments += ["--cores", "all"]
    with redirect_stderr(io.StringIO()) as complaint:
        try:
            return parse_args([*arguments, "--keep-going", *given])
        except SystemExit as stop:
            if not stop.code:
                raise
    print(f"adacf: {complaint.getvalue().splitlines()[-1].split(': ', 1)[-1]}", file=sys.stderr)
    raise SystemExit(2)


def _added_methods(configs: list[str], files: list[str]) -> str:
    """A config with these method files, after those that the others name."""
    named = [yaml.safe_load(text).get("method_files") for text in configs]
    listed: Any = next((found for found in reversed(named) if found is not None), [])
    added = [str(Path(file).expanduser().absolute()) for file in files]
    return json.dumps(
        {"method_files": listed + added} if added and isinstance(listed, list) else {}
    )


def _check_writable(folder: Path) -> None:
    try:
        (folder / ".snakemake").mkdir(parents=True, exist_ok=True)
        for place in (folder / name for name in (".snakemake", "work", "results", "figures")):
            with tempfile.TemporaryFile(
                dir=place if place.exists() else folder, buffering=0
            ) as file:
                file.write(b"?")
    except OSError as fault:
        where = Path(fault.filename).parent if fault.filename else folder
        raise ValueError(f"cannot write in {where}: {fault.strerror}") from None


def _report_stamps(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/*/report.html")}


@contextmanager
def _watched(progress: Progress, verbose: bool) -> Iterator[None]:
    """Snakemake's own messages go to its log file alone. A job that fails still speaks."""
    interrupted = []

    def interrupt(*_: Any) -> None:
        interrupted.append(True)
        kill_children()
        raise KeyboardInterrupt

    logger.addFilter(progress)
    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        with redirect_stderr(sys.stderr if verbose else io.StringIO()):
            yield
    finally:
        signal.signal(signal.SIGINT, usual)
        logger.removeFilter(progress)
        progress.close()
        kill_children()
        if interrupted:
            raise KeyboardInterrupt


def _cause(progress: Progress, folder: Path) -> str:
    if isinstance(progress.outcome, Failure):
        print(progress.outcome.args[1], end="", file=sys.stderr)
        return progress.outcome.args[0]
    if isinstance(progress.outcome, Exception):
        return str(progress.outcome)
    if shutil.disk_usage(folder).free < NEARLY_FULL:
        return f"cannot write in {folder}: {os.strerror(errno.ENOSPC)}"
    log = ""
    with suppress(ValueError):
        log = f" Snakemake's log: {max(folder.glob('.snakemake/log/*.log'))}"
    if progress.failed:
        return f"failed: {'; '.join(progress.failed)}. The same command tries again.{log}"
    lines = [line for line in "\n".join(progress.errors[:1]).splitlines() if line.strip()]
    said = lines[-1:] if lines and lines[0].startswith("Traceback") else lines[:3]
    return f"{' '.join(said) or 'Snakemake failed'}.{log}"


def _show(report: Path) -> None:
    results = Results(report.parent)
    for task in reversed(TASKS.values()):
        if results.ran(task.key):
            table = task.load("_report").brief_table(results)
            print("", one_line(table.title), table.to_text(), *map(one_line, table.notes), sep="\n")
    latex = [f"LaTeX: {path}" for path in sorted(report.parent.glob("*_accuracy.tex"))]
    print(
        "", *map(one_line, absence_note(results)), *latex, f"Report: {report}", sep="\n", flush=True
    )
