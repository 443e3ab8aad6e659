"""Beside its output, each step notes what it was told and what it used, or its error.

From these a run can tell what is due, and why a result is missing, without asking Snakemake.
"""

import time
from contextlib import suppress
from pathlib import Path

from adacf.bench.fingerprint import short_hash
from adacf.bench.records import Model, read_json, write_json
from adacf.bench.usage import Used, has_changed


class Stamp(Model):
    spec_hash: str = ""
    error: str | None = None
    time: float = 0
    used: Used = {}

    def holds_for(self, spec: str) -> bool:
        """Whether the step, told this, would do again what it did."""
        is_same = self.error is None and self.spec_hash == short_hash(spec)
        return is_same and not has_changed(self.used)


def write_stamp(output: str, spec: str, used: Used, error: str | None = None) -> None:
    stamp = Stamp(spec_hash=short_hash(spec), error=error, time=time.time(), used=used)
    write_json(_path(output), stamp)


def read_stamp(output: str) -> Stamp:
    """An empty one if the step has never ended."""
    with suppress(OSError, ValueError):
        return Stamp(**read_json(_path(output)))
    return Stamp()


def _path(output: str) -> Path:
    return Path(output).with_suffix(".stamp")
