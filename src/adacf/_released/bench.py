"""Parts of the harness that today's no longer needs."""

import os
import tempfile
from pathlib import Path
from typing import TYPE_CHECKING, Any

from adacf.bench.records import Record, read_record, write_record
from adacf.files import PathLike

if TYPE_CHECKING:  # a job sets its thread limits before anything numerical is imported
    from adacf.ratings.table import Ratings

TABLES = ("table1", "table2", "table3", "table4")
FIGURES = ("fig1", "fig2", "fig3", "frontier")
NOTICE = "ADACF_RESULTS_NOTICE"


def outputs(study: str, claims: bool) -> list[str]:
    tables = [f"{table}.{end}" for table in TABLES for end in ("csv", "md", "tex")]
    return [
        *(f"results/{study}/{name}" for name in tables),
        *(f"figures/{study}/{figure}.{end}" for figure in FIGURES for end in ("png", "pdf")),
        *(f"results/{study}/{name}" for name in ["claims.md"] * claims + ["report.html"]),
    ]


def announce(results: str) -> None:
    if notice := os.environ.get(NOTICE):
        Path(notice).write_text(str(Path(results).resolve()))


def load_list_split(path: PathLike, seed: int) -> tuple["Ratings", "Ratings"]:
    import numpy as np

    from adacf.bench.data.stored import load_ratings
    from adacf.evaluation._split import split

    ratings = load_ratings(path)
    with np.load(path) as stored:
        if (tested := stored.get("tested")) is not None:
            return ratings.take(~tested), ratings.take(tested)
    return split(ratings, 0.2, "random" if ratings.times is None else "time", seed)


def run_job(spec: Record, output: PathLike) -> None:
    """Every step of a job, from `Study.job_spec`. Only the record is kept."""
    from adacf.bench.jobs import supervise

    spec = spec | {"inputs": dict(spec["inputs"])}
    with tempfile.TemporaryDirectory() as folder:
        search, fit, scored = (f"{folder}/{step}.json" for step in ("search", "fit", "score"))
        if "search" in spec["inputs"]:
            spec["inputs"]["search"] = search
            supervise.tune(spec, search)
        supervise.fit({key: spec[key] for key in spec.keys() - {"metrics"}}, fit)
        if "label" in spec:
            from adacf.bench.jobs._scoring import score

            score(spec | {"inputs": spec["inputs"] | {"fit": fit}}, scored)
        write_record(output, read_record(scored if "label" in spec else fit))


def run(spec: Record) -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as folder:
        run_job(spec, output := f"{folder}/record.json")
        return read_record(output)
