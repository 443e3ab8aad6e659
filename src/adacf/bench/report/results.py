"""A published study: its records, and the summaries that tables, figures and claims share."""

from collections import defaultdict
from collections.abc import Container
from copy import copy
from pathlib import Path

import numpy as np

from adacf.bench.records import DIVERGED, NO_RATINGS, NOT_RUN, OK, Record, read_record
from adacf.bench.tasks import TASKS
from adacf.evaluation.comparison import corrected, tested
from adacf.evaluation.significance import paired_difference
from adacf.plugins import TESTS

REFERENCE = "adaptive-cf"
EXACT_SOLVERS = ("svds", "converged")
SIGNIFICANCE = "significance.json"
DIVERGED_RATIO = 1.5  # an RMSE so far above the global mean's is no mere overfitting

# What a study or a record of an earlier release leaves unsaid, or says in other words.
_EARLIER_STUDY: Record = {
    "cutoffs": [20],
    "metrics": {
        name: {"label": label, "higher_is_better": True, "format": form}
        for name, label, form in [
            ("ndcg", "nDCG", ".4f"),
            ("recall", "Recall", ".4f"),
            ("coverage", "Coverage", ".1%"),
        ]
    },
    "tuning_metric": "nDCG@20",
    "references": {task.key: task.reference for task in TASKS.values()},
}
_EARLIER_LABELS = {
    "Tuned solver": "Block Lanczos",
    "released predictor": "authors' code",
    "with a linear mix": "with a linear re-ranker",
    "RankingCF's shortlist as it is": "RankingCF without re-ranking",
    "the SVD's bands": "spectral bands",
}
# Each user's scores were not kept then, but sums over groups of users were.
_GROUP_SUMS = {"ndcg@20": "group_ndcg", "mae": "group_errors", "rmse": "group_squares"}


def _upgraded(record: Record) -> Record:
    if record["kind"] == "ranking":
        names = record.keys() & {"ndcg", "recall", "precision", "coverage"}
        record = {f"{name}@20": record[name] for name in names} | record
    for old, new in _EARLIER_LABELS.items() if record["kind"] in TASKS else ():
        if old in record.get("label", ""):
            record["label"] = record["label"].replace(old, new)
    return record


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

    @property
    def flags(self) -> str:
        """What is wrong with the result of any seed."""
        return "; ".join(dict.fromkeys(f for r in self.done for f in r.get("flags", ())))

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

    def timed_with(self, other: "Runs") -> list[tuple[Record, Record]]:
        """The pairs whose times compare: of one seed, and from one host."""
        return [(a, b) for a, b in self.paired_with(other) if host_of(a) == host_of(b)]


def host_of(record: Record) -> str:
    """Empty in the records of 0.2 and earlier, whose pairs of one seed are taken on trust."""
    return record.get("machine", {}).get("host", "")


class Results:
    def __init__(self, folder: Path) -> None:
        self.study = _EARLIER_STUDY | read_record(folder / "study.json")
        self.records = [_upgraded(read_record(p)) for p in sorted(folder.glob("records/*/*.json"))]
        self.significance = read_record(path) if (path := folder / SIGNIFICANCE).exists() else {}
        self.datasets: list[str] = self.study["datasets"]
        self.data = {r["dataset"]: r for r in self.records if r["kind"] == "data"}
        self.missing: dict[str, Record] = self.study.get("missing", {})  # label and reason
        self._runs = defaultdict(list)
        for record in self.records:
            self._runs[record["dataset"], record.get("name")].append(record)
        for record in self.records:
            if record["kind"] == "cf" and record["status"] == OK:
                record["flags"] = self._flags(record)

    def _flags(self, record: Record) -> list[str]:
        """Earlier records lack the global mean's error, but their study may have run it."""
        pairs = Runs([record]).paired_with(self.runs(record["dataset"], "global-mean"))
        mean = record.get("mean_rmse") or next((other.get("rmse") for _, other in pairs), None)
        ratio = record.get("rmse", 0) / mean if mean else 0
        own = DIVERGED if ratio > DIVERGED_RATIO else record.get("flag")
        return [*filter(None, [own]), *["lost to the global mean"] * (ratio > 1 + 1e-9)]

    def without_diverged(self) -> "Results":
        """For the claims: a method that diverged on any seed has no result."""
        results = copy(self)
        results._runs = defaultdict(list)
        for key, records in self._runs.items():
            diverged = any(DIVERGED in record.get("flags", ()) for record in records)
            results._runs[key] = (
                [r | {"status": DIVERGED} for r in records] if diverged else records
            )
        return results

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
        unless it is a search: that is the baseline at its best. The study's reference always stays.
        """
        done = {n: r for n, r in self.listed(dataset, key).items() if r and n not in left_out}
        bases = {name.removesuffix("-tuned") for name in done}
        plain = {
            name: runs
            for name, runs in done.items()
            if name.removesuffix("-tuned") == runs.first["method"]
            or runs.first["method"] not in bases
            or runs.first["grid"]
            or name == self.reference(key)
        }
        if self.has_one_split(dataset):
            return plain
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
        (start, end), others = record["span"], (r for r in self.records if r is not record)
        spans = (other[key] for other in others for key in ("span", "search_span") if key in other)
        return any(first < end and start < last for first, last in spans)

    def label(self, dataset: str) -> str:
        return self.data[dataset]["label"]

    def exact(self, dataset: str) -> Record | None:
        """The best record of accurate singular values."""
        found = (runs.first for name in EXACT_SOLVERS if (runs := self.runs(dataset, name)))
        return next((record for record in found if "singular_values" in record), None)

    def optimal_rank(self, dataset: str) -> int | None:
        return (self.exact(dataset) or {}).get("least_rank")

    def paired_seconds(self, dataset: str, fast: str, slow: str) -> tuple[np.ndarray, bool]:
        """Both CPU times, a row for each seed that one host ran; and whether `slow` timed out."""
        baseline = self.runs(dataset, slow)
        if timed_out := baseline.status == "timeout":
            stopped = baseline.records[0]
            baseline = Runs([stopped | {"status": OK, "cpu_s": stopped["budget"]["seconds"]}])
        pairs = self.runs(dataset, fast).timed_with(baseline)
        seconds = [[record.get("cpu_s", 0) for record in pair] for pair in pairs]
        return np.array(seconds, float).reshape(-1, 2), timed_out

    def speed_up(self, dataset: str, fast: str, slow: str) -> tuple[float | None, bool]:
        """The ratio of CPU times, and whether it is only a lower bound, because of a timeout."""
        seconds, timed_out = self.paired_seconds(dataset, fast, slow)
        own, other = seconds.sum(axis=0).tolist()
        return (other / own, timed_out) if own and other else (None, False)

    def mae_difference(self, dataset: str, name: str) -> tuple[float, float, float] | None:
        """MAE less the adaptive CF's on the same ratings, with a 95% interval."""
        return self.difference(dataset, name, REFERENCE, "group_errors")

    def difference(
        self, dataset: str, name: str, reference: str, sums: str
    ) -> tuple[float, float, float] | None:
        """A mean less the reference's, with a 95% interval, from the records' sums by group."""
        pair = self._by_group(dataset, name, reference, sums)
        found = pair and paired_difference(*pair, TESTS.find("t-test"))
        return (found["difference"], found["low"], found["high"]) if found else None

    def _by_group(
        self, dataset: str, name: str, reference: str, sums: str
    ) -> tuple[np.ndarray, np.ndarray] | None:
        pairs = self.runs(dataset, name).paired_with(self.runs(dataset, reference))
        if not pairs or name == reference or not all(sums in r for pair in pairs for r in pair):
            return None
        gaps = np.sum([np.subtract(a[sums], b[sums]) for a, b in pairs], axis=0)
        return gaps, np.sum([a["group_counts"] for a, _ in pairs], axis=0)

    def reference(self, key: str) -> str:
        return self.study["references"].get(key, "")

    def tests(self, dataset: str, key: str, metric: str, against: str = "") -> dict[str, Record]:
        """By method of the list `key`: its paired test against one, by default the reference.

        Where each user's scores were not kept, it is over the records' groups of users.
        """
        against = against or self.reference(key)
        stored = self._tests_by_user(dataset, key, metric, against)
        sums = _GROUP_SUMS.get(metric, metric if metric.startswith("group_") else "")
        others = (name for name in self.listed(dataset, key) if name not in stored)
        pairs = {name: self._by_group(dataset, name, against, sums) for name in others}
        grouped = tested({name: pair for name, pair in pairs.items() if pair}, TESTS.find("t-test"))
        return corrected(stored | grouped) if grouped else stored

    def _tests_by_user(self, dataset: str, key: str, metric: str, against: str) -> Record:
        return self.significance.get(f"{dataset}/{key}/{against}", {}).get(metric, {})

    def has_grouped_tests(self, key: str) -> bool:
        """Whether some method is tested against the reference only over groups of users."""
        return any(
            self.tests(dataset, key, metric).keys()
            - self._tests_by_user(dataset, key, metric, self.reference(key)).keys()
            for dataset in self.datasets
            for metric in _GROUP_SUMS
        )

    def has_one_split(self, dataset: str) -> bool:
        """Whether every seed has the same test, as far as the record says."""
        return self.data.get(dataset, {}).get("split") == "published"

    def times_to_match(self, dataset: str, name: str) -> list[tuple[float, float]]:
        """By seed: the adaptive CF's CPU time, and the method's until it has that test MAE."""
        times = []
        for own, other in self.runs(dataset, REFERENCE).timed_with(self.runs(dataset, name)):
            curve = other.get("curve", {"cpu_s": [], "test_mae": []})
            points = zip(curve["cpu_s"], curve["test_mae"], strict=True)
            reached = next((seconds for seconds, mae in points if mae <= own["mae"]), np.inf)
            times.append((own.get("cpu_s", 0), reached))
        return times

    def time_to_match(self, dataset: str, name: str) -> float | None:
        """The mean of those: infinite if on some seed it never does."""
        times = self.times_to_match(dataset, name)
        return float(np.mean(times, axis=0)[1]) if times else None
