"""The score step: from a fit's stored outputs to the job's record. It runs no method."""

import traceback
from pathlib import Path

import numpy as np

from adacf.arrays import write_arrays
from adacf.bench.project import Failure, Skip
from adacf.bench.records import OK, SKIPPED, Record, by_user_file, read_record, write_record
from adacf.bench.tasks import TASKS
from adacf.files import PathLike


def score(spec: Record, output: PathLike) -> None:
    """Each user's scores, for the significance tests, go beside the record."""
    inputs, by_user = spec["inputs"], {}
    record = read_record(inputs["fit"]) | {"label": spec["label"]}
    if record["status"] == OK and TASKS[record["kind"]].validated:
        scoring = TASKS[record["kind"]].load("_score")
        try:
            with np.load(Path(inputs["fit"]).with_suffix(".npz")) as outputs:
                scores, by_user = scoring.score(dict(outputs), *scoring.parts(inputs), spec)
            record |= scores
        except Skip as reason:
            record |= {"status": SKIPPED, "reason": str(reason)}
        except Exception as fault:  # a metric may be the user's
            line = f"scoring {record['name']} on {record['dataset']} failed: {fault}"
            raise Failure(line.splitlines()[0], traceback.format_exc()) from None
    write_arrays(by_user_file(output), by_user)
    write_record(output, record)
