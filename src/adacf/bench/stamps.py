"""Beside its output, each step notes what it was told, and its error if it failed.

From these a run can tell what is still due, and why a result is missing, without asking Snakemake.
"""

import hashlib
import time
from contextlib import suppress
from pathlib import Path

from adacf.bench.records import Model, read_json, write_json


class Stamp(Model):
    spec_hash: str = ""
    error: str | None = None
    time: float = 0

    def succeeded_with(self, spec: str) -> bool:
        return self.error is None and self.spec_hash == _hash(spec)


def write_stamp(output: str, spec: str, error: str | None = None) -> None:
    write_json(_path(output), Stamp(spec_hash=_hash(spec), error=error, time=time.time()))


def read_stamp(output: str) -> Stamp:
    """An empty one if the step has never ended."""
    with suppress(OSError, ValueError):
        return Stamp(**read_json(_path(output)))
    return Stamp()


def _path(output: str) -> Path:
    return Path(output).with_suffix(".stamp")


def _hash(spec: str) -> str:
    return hashlib.sha256(spec.encode()).hexdigest()[:16]
