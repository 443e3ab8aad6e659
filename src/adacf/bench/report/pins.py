"""Regression checks: a study's scores and ranks, pinned in a file to compare later runs with."""

from collections.abc import Iterator, Mapping
from fnmatch import fnmatchcase
from math import sqrt
from pathlib import Path
from typing import NamedTuple

from pydantic import ValidationError

from adacf.bench.records import FAILED, NOT_RUN, OK, Model, RunRecord, read_json, write_json
from adacf.bench.registry import TASKS
from adacf.bench.report.formats import Table, number
from adacf.bench.report.results import Results
from adacf.bench.tasks.svd.job import ACCURACY

Figures = dict[str, float]
Tolerances = Mapping[str, float]  # shares of the pinned value, by a pattern for JOB/FIGURE

# Rounding differs between CPUs. That barely moves a direct method, but a sampler or a network
# takes another path, and ends as far away as another seed would.
USUAL = {"error": 0.002, "top-n": 0.005, "rank": 0.01}
CHAOTIC = {"error": 0.008, "top-n": 0.03, "rank": 1.5}
VERY_CHAOTIC = {"error": 0.02, "top-n": 0.06, "rank": 1.5}
BY_METHOD = dict.fromkeys(["bayesian-cf", "libmf", "ranking-cf"], CHAOTIC) | dict.fromkeys(
    ["bayesian-lists", "fast-svt", "lightgcn", "neumf", "sasrec"], VERY_CHAOTIC
)
MOST_ROWS = 60


class PinnedJob(Model):
    status: str = OK
    data: str  # the start of its hash
    figures: Figures


class Pins(Model):
    tolerances: dict[str, float]
    jobs: dict[str, PinnedJob]


class Moved(NamedTuple):
    job: str
    figure: str
    pinned: float | str
    now: float | str
    allowed: float | None = None


def figures_of(record: RunRecord) -> Figures:
    """All that it measured but times and memory."""
    found = {key: record.value(key) for key in ("rank", "least_rank", "error", "mae", "rmse")}
    found |= {key: record.value(key) for key in ("ndcg", "recall", "precision", "coverage")}
    found |= (record.model_extra or {}) | {f"partial_{k}": v for k, v in record.partial.items()}
    if record.intervals:
        covered, tried = record.intervals["held"]["all"]
        found |= {"interval_share": covered / tried, "interval_width": record.intervals["width"]}
    if record.singular_values:
        found["largest_singular_value"] = record.singular_values[0]
    for run in record.by_rank:  # within the accuracy that is asked for, it is only noise
        found[f"deviation@{run.rank}"] = max(run.deviation or 0, ACCURACY)
    return {k: float(f"{v:.6g}") for k, v in found.items() if isinstance(v, int | float)}


def _job_name(record: RunRecord) -> str:
    return f"{record.dataset}/{record.name}/seed{record.seed}"


def _matches(name: str, pattern: str) -> bool:
    """A pattern covers whole parts of the name, as `ease`, `ndcg@*` or `ml-100k/ease` do."""
    return fnmatchcase(f"/{name}/", f"*/{pattern}/*")


def _allowed(record: RunRecord, figure: str, pinned: Figures, tolerances: Tolerances) -> float:
    """Of the user's patterns, the last that matches counts."""
    name, size = f"{_job_name(record)}/{figure}", abs(pinned[figure])
    if shares := [share for pattern, share in tolerances.items() if _matches(name, pattern)]:
        return shares[-1] * size
    usual = BY_METHOD.get(record.method, USUAL)
    if figure.endswith("rank"):
        return round(usual["rank"] * size)
    whole, is_slice, _ = figure.partition(":")
    if is_slice:  # it has fewer users, and a small score has few hits: its noise falls as a root
        overall = abs(pinned.get(whole, size))
        size = 2 * sqrt(max(size, overall / 1000) * overall)
    return usual["top-n" if record.kind == "ranking" else "error"] * size


def moved_figures(
    record: RunRecord, pinned: Figures, found: Figures, tolerances: Tolerances | None = None
) -> Iterator[Moved]:
    for figure, value in pinned.items():
        allowed = _allowed(record, figure, pinned, tolerances or {})
        if figure not in found or abs(found[figure] - value) > allowed:
            yield Moved(_job_name(record), figure, value, found.get(figure, "missing"), allowed)


def _jobs(results: Results) -> dict[str, RunRecord]:
    return {_job_name(record): record for record in results.records if record.kind in TASKS}


def _pinned(results: Results, record: RunRecord) -> PinnedJob:
    status = "from before" if record.outdated else record.status
    data = results.data[record.dataset].sha256[:12]
    return PinnedJob(status=status, data=data, figures=figures_of(record))


def _check_patterns(tolerances: Tolerances, jobs: Mapping[str, PinnedJob]) -> None:
    names = [f"{name}/{figure}" for name, job in jobs.items() for figure in job.figures]
    for pattern in tolerances:
        if not any(_matches(name, pattern) for name in names):
            example = f", such as {names[0]}" if names else ""
            raise ValueError(f"the tolerance's {pattern!r} matches no part of a figure{example}")


def pin(folder: Path, output: Path, tolerances: Tolerances | None = None) -> Pins:
    """A file that it replaces passes on its tolerances, unless new ones are given."""
    results = Results(folder)
    for name, record in _jobs(results).items():
        if record.outdated or record.status in (FAILED, NOT_RUN):
            raise ValueError(f"{name} has no result from the last run; mend that, and run again")
    if results.study.missing:
        raise ValueError(
            f"{', '.join(results.study.missing)} did not run; mend that, and run again"
        )
    jobs = {name: _pinned(results, record) for name, record in _jobs(results).items()}
    earlier = read_pins(output).tolerances if output.is_file() and output.stat().st_size else {}
    _check_patterns(tolerances or {}, jobs)
    pins = Pins(tolerances=dict(tolerances or earlier), jobs=jobs)
    write_json(output, {"tolerances": pins.tolerances, **jobs})  # a job a line
    return pins


def read_pins(path: Path) -> Pins:
    try:
        jobs = read_json(path)
        return Pins(tolerances=jobs.pop("tolerances"), jobs=jobs)
    except (KeyError, ValidationError, ValueError):
        raise ValueError(f"{path} is not a file that `adacf pin` wrote") from None


def check(
    folder: Path, file: Path, tolerances: Tolerances | None = None, only: str = "*"
) -> tuple[int, list[Moved]]:
    """How many figures were compared, and what has moved. `only` is a pattern for the jobs."""
    results, pins = Results(folder), read_pins(file)
    _check_patterns(tolerances or {}, pins.jobs)
    shares = {p: s for p, s in pins.tolerances.items() if p not in (tolerances or {})}
    shares |= tolerances or {}
    records = {name: record for name, record in _jobs(results).items() if _matches(name, only)}
    pinned = {name: job for name, job in pins.jobs.items() if _matches(name, only)}
    if not pinned:
        raise ValueError(f"no job in {file} matches {only!r}")
    moved = []
    for name in pinned | records:
        then, record = pinned.get(name), records.get(name)
        now = record and _pinned(results, record)
        if not (then and record and now and now.status == then.status):
            statuses = (job.status if job else "missing" for job in (then, now))
            moved.append(Moved(name, "status", next(statuses), next(statuses)))
        elif now.data != then.data:
            moved.append(Moved(name, "data", then.data, now.data))
        else:
            moved += moved_figures(record, then.figures, now.figures, shares)
    return sum(len(job.figures) for job in pinned.values()), moved


def moved_table(moved: list[Moved]) -> Table:
    rows = [one._asdict() for one in moved[:MOST_ROWS]]
    for row in rows:
        if isinstance(row["now"], float) and row["pinned"]:
            row["change"] = row["now"] / row["pinned"] - 1
    columns = {
        "Job": number("job"),
        "Figure": number("figure"),
        "Pinned": number("pinned", ".5g"),
        "Now": number("now", ".5g"),
        "Change": number("change", "+.1%"),
        "Allowed ±": number("allowed", ".2g"),
    }
    more = f"... and {len(moved) - MOST_ROWS:,} more" if len(moved) > MOST_ROWS else ""
    return Table("What has moved", columns, rows, [more], text_columns=2)
