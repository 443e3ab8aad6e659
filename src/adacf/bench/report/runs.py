"""One method's records on one data set."""

from math import prod
from typing import Any

import numpy as np

from adacf.bench.records import DIVERGED, NOT_RUN, OK, RunRecord

DIVERGED_RATIO = 1.5  # an RMSE so far above the global mean's is no mere overfitting
WORSE_THAN_THE_MEAN = "RMSE above the global mean's"


def flags_of(record: RunRecord) -> list[str]:
    """What is wrong with a fit that did end."""
    ratio = record.rmse / record.mean_rmse if record.rmse and record.mean_rmse else 0
    own = DIVERGED if ratio > DIVERGED_RATIO else record.flag
    flags = [own] if own else []
    return [*flags, WORSE_THAN_THE_MEAN] if ratio > 1 + 1e-9 else flags


def _range_of(values: list[int], form: str = "") -> str:
    ends = sorted({min(values), max(values)}) if values else []
    return " to ".join(format(end, form) for end in ends)


class Runs:
    """Over its seeds. Means are over the seeds that finished."""

    def __init__(self, records: list[RunRecord]) -> None:
        self.records = sorted(records, key=lambda record: record.seed)
        self.done = [record for record in self.records if record.status == OK]

    def __bool__(self) -> bool:
        return bool(self.done)

    @property
    def first(self) -> RunRecord:
        return self.done[0]

    @property
    def status(self) -> str:
        """'ok', or why there is no value."""
        return OK if self.done else self.records[0].status if self.records else NOT_RUN

    @property
    def reason(self) -> str | None:
        return None if self.done or not self.records else self.records[0].reason

    @property
    def flags(self) -> str:
        """What is wrong with the result of any seed."""
        return "; ".join(dict.fromkeys(flag for r in self.done for flag in flags_of(r)))

    def values(self, key: str) -> list[Any]:
        return [value for record in self.done if (value := record.value(key)) is not None]

    def mean(self, key: str) -> float | None:
        return float(np.mean(self.values(key))) if self.values(key) else None

    def mean_or_status(self, key: str) -> float | str | None:
        return self.mean(key) if self else self.status

    def spread(self, key: str) -> float | None:
        return float(np.std(self.values(key), ddof=1)) if len(self.values(key)) > 1 else None

    @property
    def ranks(self) -> str:
        """As "20", or where the seeds differ "20 to 60": their mean is a rank that none has."""
        return _range_of(self.values("rank"), ",")

    def paired_with(self, other: "Runs") -> list[tuple[RunRecord, RunRecord]]:
        return [(a, b) for a in self.done for b in other.done if a.seed == b.seed]

    def timed_with(self, other: "Runs") -> list[tuple[RunRecord, RunRecord]]:
        """The pairs whose times compare: of one seed, and from one host."""
        return [(a, b) for a, b in self.paired_with(other) if a.machine.host == b.machine.host]


def settings_tried(runs: Runs) -> str:
    """As "2 of 50", or over seeds "20 to 24 of 50". With a range, just "30"."""
    counts = [len(r.search) + len(r.search_lost) for r in runs.done if r.search]
    if not counts:
        return ""
    tried = _range_of(counts)
    return tried if runs.first.space else f"{tried} of {prod(map(len, runs.first.grid.values())):,}"
