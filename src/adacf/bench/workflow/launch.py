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
from argparse import SUPPRESS, ArgumentParser, Namespace
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, suppress
from pathlib import Path
from typing import Any

import snakemake.cli
import yaml
from snakemake.logging import logger

from adacf.bench.config.files import as_utf8
from adacf.bench.errors import Failure
from adacf.bench.processes import kill_children
from adacf.bench.project import ROOT
from adacf.bench.report.answer import answer_in_short
from adacf.bench.study.plan import Plan
from adacf.bench.study.study import Study
from adacf.bench.workflow.progress import Progress
from adacf.files import write_text

NEARLY_FULL = 1 << 16  # bytes
USAGE_ERROR = 2
DRY_RUN = r"--dry-?r?u?n?|-[a-zA-Z]*n[a-zA-Z]*"


def launch(
    arguments: list[str],
    base_configs: list[str],
    method_files: list[str],
    flags: dict[str, Any] | None = None,
) -> int:
    """`arguments` are Snakemake's. The user's config files override the texts in `base_configs`,
    and the settings in `flags` override those."""
    options, others = _own_options(arguments)
    folder = Path(options.directory).absolute()
    texts = [*base_configs, *map(as_utf8, options.configfile)]
    texts += [_added_methods(texts, method_files), json.dumps(flags or {})]
    _check_writable(folder)
    is_dry_run = any(re.fullmatch(DRY_RUN, argument) for argument in others)
    progress = Progress(sys.stderr, quiet=is_dry_run or _is_silent(others))
    before = _report_times(folder)
    with tempfile.TemporaryDirectory(dir=folder / ".snakemake", prefix="config-") as copies:
        paths = [os.path.join(copies, f"{place}.yaml") for place in range(len(texts))]
        for path, text in zip(paths, texts, strict=True):
            write_text(path, text)
        command = ["--configfile", *paths, "--directory", str(folder), *_defaults(others), *others]
        with _watched(progress, "--verbose" in others) as messages:
            status = _snakemake(command)
    if status == USAGE_ERROR and (lines := messages.getvalue().splitlines()):
        print(f"adacf: {lines[-1].split(': ', 1)[-1]}", file=sys.stderr)
        raise SystemExit(USAGE_ERROR)
    if isinstance(study := progress.outcome, Study):
        if is_dry_run and (plan := Plan(study).text()):
            print(f"The whole study, as if nothing had run:\n{plan}")
        elif progress.executed and not is_dry_run:
            reports = _report_times(folder)
            if status == 0:
                shown = [folder / progress.results / "report.html"]
            else:  # only a report of what did finish
                shown = [path for path in reports if reports[path] != before.get(path)]
            for report in shown:
                if report in reports and report.parent.name.startswith(study.name):
                    print(answer_in_short(report.parent), flush=True)
    if status != 0:
        raise ValueError(_cause(progress, folder))
    return 0


def _own_options(arguments: list[str]) -> tuple[Namespace, list[str]]:
    """The two of Snakemake's options that are handled here, and all the others."""
    parser = ArgumentParser("adacf", usage=SUPPRESS, add_help=False)
    parser.add_argument("--directory", "-d", default=".")
    parser.add_argument("--configfile", "--configfiles", nargs="+", default=[])
    parser.add_argument("--config", nargs="*")  # or it would pass for an abbreviation
    options, others = parser.parse_known_args(arguments)
    return options, [*others, "--config", *options.config] if options.config else others


def _defaults(given: list[str]) -> list[str]:
    arguments = ["--snakefile", str(ROOT / "Snakefile")]
    arguments += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    if not any(re.match(r"--cores|--jobs|--profile|-[cj]", argument) for argument in given):
        arguments += ["--cores", "all"]
    return [*arguments, "--keep-going"]


def _is_silent(given: list[str]) -> bool:
    return re.search(r"(^| )(--quiet|-q)[ =]all\b", " ".join(given)) is not None


def _snakemake(arguments: list[str]) -> int:
    """The exit status of its command line."""
    try:
        snakemake.cli.main(arguments)
    except SystemExit as stop:
        if isinstance(stop.code, str):  # the workflow's own refusal
            raise
        return stop.code or 0
    return 0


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


def _report_times(folder: Path) -> dict[Path, int]:
    return {path: path.stat().st_mtime_ns for path in folder.glob("results/*/report.html")}


@contextmanager
def _watched(progress: Progress, verbose: bool) -> Iterator[io.StringIO]:
    """Snakemake's own messages go to its log file alone. A job that fails still speaks."""
    interrupted, messages = [], io.StringIO()

    def interrupt(*_: Any) -> None:
        interrupted.append(True)
        kill_children()
        raise KeyboardInterrupt

    logger.addFilter(progress)
    usual = signal.signal(signal.SIGINT, interrupt)
    try:
        with redirect_stderr(sys.stderr if verbose else messages):
            yield messages
    finally:
        signal.signal(signal.SIGINT, usual)
        logger.removeFilter(progress)
        progress.close()
        kill_children()
        if interrupted:
            raise KeyboardInterrupt


def _cause(progress: Progress, folder: Path) -> str:
    if isinstance(progress.outcome, Failure):
        print(progress.outcome.trace, end="", file=sys.stderr)
        return f"{progress.outcome.args[0]}. Nothing ran, so any results are from before"
    if isinstance(progress.outcome, Exception):
        return str(progress.outcome)
    if shutil.disk_usage(folder).free < NEARLY_FULL:
        return f"cannot write in {folder}: {os.strerror(errno.ENOSPC)}"
    log = ""
    with suppress(ValueError):
        log = f" Snakemake's log: {max(folder.glob('.snakemake/log/*.log'))}"
    if progress.failed:
        failed = (f"{name} (its log is {folder / path})" for name, path in progress.failed)
        return f"failed: {'; '.join(failed)}. The same command tries again."
    lines = [line for line in "\n".join(progress.errors[:1]).splitlines() if line.strip()]
    said = lines[-1:] if lines and lines[0].startswith("Traceback") else lines[:3]
    return f"{' '.join(said) or 'Snakemake failed'}.{log}"
