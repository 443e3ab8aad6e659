"""Run records: small JSON files, the only link between jobs and everything that is published."""

import json
from math import isfinite
from pathlib import Path
from typing import Any

from adacf.files import PathLike, write_text

Record = dict[str, Any]
VERSION = 1
USER_GROUPS = 32  # sums by group of users let any two records be compared in pairs

OK, TIMEOUT, OUT_OF_MEMORY, SKIPPED = "ok", "timeout", "out of memory", "skipped"
DIVERGED, OUT_OF_ITERATIONS = "diverged", "ran out of iterations"  # flags of a fit that is "ok"
NO_RATINGS = "the data has no ratings"  # a reason to skip that the report passes over
FAILED, NOT_RUN = "failed", "not run"  # published only by a run that ended early


def write_record(path: PathLike, record: Record) -> None:
    # A field a line: short to read, and to compare between runs.
    fields = {"version": VERSION, **record}.items()
    lines = [f" {json.dumps(key)}: {as_json(value)}" for key, value in fields]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def as_json(value: Any) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    """A method's details may hold NumPy's numbers, NaN, or anything else."""
    value = value.tolist() if hasattr(value, "tolist") else value
    if isinstance(value, dict):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def read_record(path: PathLike) -> Record:
    try:
        record = json.loads(Path(path).read_bytes())
        version = record["version"]
    except (ValueError, KeyError, TypeError) as fault:
        raise ValueError(f"{path} is not a whole run record; delete it and run again") from fault
    if version != VERSION:
        raise ValueError(f"{path} has format version {version}, from a newer adacf; upgrade it")
    return record


def rounded(values: Any, digits: int = 6) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def by_user_file(record: PathLike) -> Path:
    """Where the work folder has each user's scores. They are too large to publish."""
    return Path(record).with_suffix(".users.npz")
