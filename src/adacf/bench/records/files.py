"""The harness's JSON files: a field a line, so that they are short to read and to compare."""

import json
from collections.abc import Mapping
from math import isfinite
from pathlib import Path
from typing import Any

from pydantic import BaseModel

from adacf.files import PathLike, write_text

VERSION = 2


def write_json(path: PathLike, content: BaseModel | Mapping[str, Any]) -> None:
    fields = {"version": VERSION, **_plain(content)}.items()
    lines = [f" {json.dumps(key)}: {as_json(value)}" for key, value in fields]
    write_text(path, "{\n" + ",\n".join(lines) + "\n}\n")


def read_json(path: PathLike) -> dict[str, Any]:
    return read_versioned(path)[1]


def read_versioned(path: PathLike) -> tuple[int, dict[str, Any]]:
    """The format's version, and the other fields."""
    try:
        fields = json.loads(Path(path).read_bytes())
        version = int(fields.pop("version"))
    except (ValueError, KeyError, TypeError, AttributeError) as fault:
        raise ValueError(f"{path} is not a whole run record; delete it and run again") from fault
    if version > VERSION:
        raise ValueError(f"{path} has format version {version}, from a newer adacf; upgrade it")
    return version, fields


def as_json(value: Any) -> str:
    return json.dumps(_plain(value), allow_nan=False)


def _plain(value: Any) -> Any:
    """A method's details may hold NumPy's numbers, NaN, or anything else."""
    if isinstance(value, BaseModel):
        value = value.model_dump(exclude_unset=True)
    elif hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): _plain(inner) for key, inner in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(inner) for inner in value]
    if isinstance(value, float):
        return value if isfinite(value) else None
    return value if isinstance(value, str | int | None) else str(value)


def rounded(values: Any, digits: int = 6) -> list[float]:
    return [float(f"{value:.{digits}g}") for value in values]


def by_user_file(record: PathLike) -> Path:
    """Where each user's scores are, beside a record. They are too large for git."""
    return Path(record).with_suffix(".users.npz")
