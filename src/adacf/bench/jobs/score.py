"""The score step: from a fit's stored outputs to the job's record. It runs no method."""

import traceback
from pathlib import Path

import numpy as np

from adacf.arrays import write_arrays
from adacf.bench.errors import Failure, Skip
from adacf.bench.jobs.job import ScoreJob
from adacf.bench.records import OK, SKIPPED, Fields, by_user_file, read_run, write_json
from adacf.bench.registry import TASKS
from adacf.files import PathLike


def score(job: ScoreJob, output: PathLike) -> None:
    """Each user's scores, for the significance tests, go beside the record."""
    record, by_user = read_run(job.inputs.fit), {}
    scores: Fields = {}
    if record.status == OK and TASKS[record.kind].holds_out:
        scoring = TASKS[record.kind].load("score")
        try:
            with np.load(Path(job.inputs.fit).with_suffix(".npz")) as outputs:
                scores, by_user = scoring.score(dict(outputs), *scoring.parts(job.inputs), job)
        except Skip as reason:
            scores = {"status": SKIPPED, "reason": str(reason)}
        except Exception as fault:  # a metric may be the user's
            line = f"scoring {record.name} on {record.dataset} failed: {fault}"
            raise Failure(line.splitlines()[0], traceback.format_exc()) from None
    write_arrays(by_user_file(output), by_user)
    write_json(output, record.with_fields({"label": job.label} | scores))
