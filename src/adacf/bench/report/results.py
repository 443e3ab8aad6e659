"""A published study: its records, and the summaries that tables, figures and claims share."""

from collections import defaultdict
from collections.abc import Container, Sequence
from pathlib import Path

import numpy as np
from scipy.stats import t as student

from adacf.bench.records import NO_RATINGS, NOT_RUN, OK, Record, read_record, write_record

REFERENCE = "adaptive-cf"
EXACT_SOLVERS = ("svds", "converged")


def publish(settings: Record, folder: Path, records: Sequence[Path]) -> None:
    publish_records(settings, folder, {path: read_record(path) for path in records})


def publish_records(settings: Record, folder: Path, records: dict[Path, Record]) -> None:
    """Make the folder's records exactly these."""
    copies = {folder / "records" / path.parent.name / path.name: path for path in records}
    for copy, original in copies.items():
        write_record(copy, records[original])
    for stale in set(folder.glob("records/*/*.json")) - copies.keys():
        stale.unlink()
    write_record(folder / "study.json", settings)


class Runs:
    """One method on one data set, over its seeds. Means are over the seeds that finished."""

    def __init__(self, records: list[Record]) -> None:
        self.records = sorted(records, key=lambda record: record.get("seed", 0))
        self.done = [record for record in self.records if record["status"] == OK]

    def __bool__(self) -> bool:
        return bool(self.done)

    @property
    def first(self) -> Record:
        return self.done[0]

    @property
    def status(self) -> str:
        """'ok', or why there is no value."""
        return OK if self.done else self.records[0]["status"] if self.records else NOT_RUN

    @property
    def reason(self) -> str | None:
        return None if self.done or not self.records else self.records[0].get("reason")

    def values(self, key: str) -> list[float]:
        return [record[key] for record in self.done if record.get(key) is not None]

    def mean(self, key: str) -> float | None:
        return float(np.mean(self.values(key))) if self.values(key) else None

    def mean_or_status(self, key: str) -> float | str | None:
        return self.mean(key) if self else self.status

    def spread(self, key: str) -> float | None:
        return float(np.std(self.values(key), ddof=1)) if len(self.values(key)) > 1 else None

    def paired_with(self, other: "Runs") -> list[tuple[Record, Record]]:
        return [(a, b) for a in self.done for b in other.done if a["seed"] == b["seed"]]


class Results:
    def __init__(self, folder: Path) -> None:
        self.study = read_record(folder / "study.json")
        self.records = [read_record(path) for path in sorted(folder.glob("records/*/*.json"))]
        self.datasets: list[str] = self.study["datasets"]
        self.data = {r["dataset"]: r for r in self.records if r["kind"] == "data"}
        self.missing: dict[str, Record] = self.study.get("missing", {})  # label and reason
        self._runs = defaultdict(list)
        for record in self.records:
            self._runs[record["dataset"], record.get("name")].append(record)

    def runs(self, dataset: str, name: str) -> Runs:
        return Runs(self._runs[dataset, name])

    def listed(self, dataset: str, key: str) -> dict[str, Runs]:
        """The runs of the data set's `svd_methods` or `methods`, in the study's order."""
        every = {name: self.runs(dataset, name) for name in self.study.get(key, ())}
        return {
            name: runs for name, runs in every.items() if runs.records and runs.reason != NO_RATINGS
        }

    def comparable(self, dataset: str, key: str, left_out: Container[str] = ()) -> dict[str, Runs]:
        """Splits differ in difficulty, so these hold only the seeds that all methods finished.

        A variant would hide the method that it varies, and is left out where that is listed,
        unless it is a search: that is the baseline at its best.
        """
        done = {n: r for n, r in self.listed(dataset, key).items() if r and n not in left_out}
        bases = {name.removesuffix("-tuned") for name in done}
        plain = {
            name: runs
            for name, runs in done.items()
            if name.removesuffix("-tuned") == runs.first["method"]
            or runs.first["method"] not in bases
            or runs.first["grid"]
        }
        seeds = [set(runs.values("seed")) for runs in plain.values()]
        common = {
            name: Runs([record for record in runs.done if all(record["seed"] in s for s in seeds)])
            for name, runs in plain.items()
        }
        return {name: runs for name, runs in common.items() if runs}

    def ran(self, key: str) -> bool:
        return any(self.listed(dataset, key) for dataset in self.datasets)

    def overlapped(self, record: Record) -> bool:
        """Whether another job of the study ran at the same time."""
        if record["exclusive"] or record["status"] != OK:
            return False
        if "span" not in record:  # the first release did not note when a job ran
            return record["machine"]["cores"] > 1
        start, end = record["span"]
        spans = (other["span"] for other in self.records if "span" in other and other is not record)
        return any(first < end and start < last for first, last in spans)

    def label(self, dataset: str) -> str:
        return self.data[dataset]["label"]

    def exact(self, dataset: str) -> Record | None:
        """The best record of accurate singular values."""
        found = (runs.first for name in EXACT_SOLVERS if (runs := self.runs(dataset, name)))
        return next((record for record in found if "singular_values" in record), None)

    def optimal_rank(self, dataset: str) -> int | None:
        return (self.exact(dataset) or {}).get("least_rank")

    def speed_up(self, dataset: str, fast: str, slow: str) -> tuple[float | None, bool]:
        """The ratio of CPU times on the seeds that both have, and whether it is only a lower
        bound, because of a timeout."""
        baseline = self.runs(dataset, slow)
        if timed_out := baseline.status == "timeout":
            stopped = baseline.records[0]
            baseline = Runs([stopped | {"status": OK, "cpu_s": stopped["budget"]["seconds"]}])
        pairs = self.runs(dataset, fast).paired_with(baseline)
        own, other = (sum(pair[side].get("cpu_s", 0) for pair in pairs) for side in (0, 1))
        return (other / own, timed_out) if own and other else (None, False)

    def mae_difference(self, dataset: str, name: str) -> tuple[float, float, float] | None:
        """MAE less the adaptive CF's on the same ratings, with a 95% interval."""
        return self.difference(dataset, name, REFERENCE, "group_errors")

    def difference(
        self, dataset: str, name: str, reference: str, sums: str
    ) -> tuple[float, float, float] | None:
        """A mean less the reference's, with a 95% interval, from the records' sums by group.

        A user's errors are correlated, and splits overlap, so the units are groups of users,
        pooled over the seeds.
        """
        pairs = self.runs(dataset, name).paired_with(self.runs(dataset, reference))
        if not pairs or name == reference:
            return None
        gaps = np.sum([np.subtract(a[sums], b[sums]) for a, b in pairs], axis=0)
        counts = np.sum([a["group_counts"] for a, _ in pairs], axis=0)
        groups, mean = np.count_nonzero(counts), gaps.sum() / counts.sum()
        if groups < 2:
            return None
        error = np.sqrt(np.sum((gaps - mean * counts) ** 2) * groups / (groups - 1)) / counts.sum()
        half = student.ppf(0.975, groups - 1) * error
        return float(mean), float(mean - half), float(mean + half)

    def time_to_match(self, dataset: str, name: str) -> float | None:
        """Mean CPU time until the test MAE is the adaptive CF's: infinite if on some seed never."""
        times = []
        for record, reference in self.runs(dataset, name).paired_with(
            self.runs(dataset, REFERENCE)
        ):
            curve = record.get("curve", {"cpu_s": [], "test_mae": []})
            points = zip(curve["cpu_s"], curve["test_mae"], strict=True)
            times.append(next((s for s, mae in points if mae <= reference["mae"]), np.inf))
        return float(np.mean(times)) if times else None
