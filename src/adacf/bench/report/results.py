"""A published study: its records, and the summaries that tables, figures and claims share."""

from collections import defaultdict
from collections.abc import Container
from copy import copy
from pathlib import Path

import numpy as np

from adacf.bench.records import (
    DIVERGED,
    NO_RATINGS,
    OK,
    STUDY_FILE,
    TIMEOUT,
    DataRecord,
    RunRecord,
    check_agreement,
    read_json,
    read_record,
    read_study,
)
from adacf.bench.registry import RATING
from adacf.bench.report.runs import Runs, flags_of
from adacf.evaluation.comparison import paired_tests, with_holm
from adacf.evaluation.significance import paired_difference
from adacf.plugins import TESTS

REFERENCE = "adaptive-cf"
EXACT_SOLVERS = ("svds", "converged")
SIGNIFICANCE = "significance.json"
# The fields of a record that test these metrics where the scores by user are not at hand.
GROUP_SUMS = {"ndcg@20": "group_ndcg", "mae": "group_errors", "rmse": "group_squares"}
# The most that a ratio of two CPU times moved, between jobs alone and two at a time on two cores:
# 13 methods on ml-latest-small and Book-Crossing. Single times moved by 0.66 to 1.9 times.
SHARING = 2.1

PairedTest = dict[str, float]  # difference, low, high, p and p_holm


def _no_study(folder: Path) -> str:
    inside = sorted([*folder.glob(f"*/{STUDY_FILE}"), *folder.glob(f"results/*/{STUDY_FILE}")])
    example = inside[0].parent if inside else "results/STUDY"
    return f"{folder} has no {STUDY_FILE}; name a study's own folder, such as {example}"


class Results:
    def __init__(self, folder: Path) -> None:
        if not (folder / STUDY_FILE).is_file():
            raise ValueError(_no_study(folder))
        self.folder, self.study = folder, read_study(folder / STUDY_FILE)
        self.datasets = self.study.datasets
        self.files = {path: read_record(path) for path in sorted(folder.glob("records/*/*.json"))}
        check_agreement(self.files)
        self.data = {r.dataset: r for r in self.files.values() if isinstance(r, DataRecord)}
        self.records = [r for r in self.files.values() if isinstance(r, RunRecord)]
        self.significance = read_json(path) if (path := folder / SIGNIFICANCE).exists() else {}
        self._runs: dict[tuple[str, str], list[RunRecord]] = defaultdict(list)
        for record in self.records:
            self._runs[record.dataset, record.name].append(record)

    def without_diverged(self) -> "Results":
        """For the claims: a method that diverged on any seed has no result."""
        results = copy(self)
        results._runs = copy(self._runs)
        for key, records in self._runs.items():
            if any(DIVERGED in flags_of(record) for record in records):
                results._runs[key] = [r.with_fields({"status": DIVERGED}) for r in records]
        return results

    def runs(self, dataset: str, name: str) -> Runs:
        return Runs(self._runs[dataset, name])

    def listed(self, dataset: str, key: str) -> dict[str, Runs]:
        """The runs of the data set's `svd_methods` or `methods`, in the study's order."""
        every = {name: self.runs(dataset, name) for name in self.study.listed(key)}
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
            if name.removesuffix("-tuned") == runs.first.method
            or runs.first.method not in bases
            or runs.first.is_tuned
            or name == self.reference(key)
        }
        if self.has_one_split(dataset):
            return plain
        seeds = [set(runs.values("seed")) for runs in plain.values()]
        common = {
            name: Runs([record for record in runs.done if all(record.seed in s for s in seeds)])
            for name, runs in plain.items()
        }
        return {name: runs for name, runs in common.items() if runs}

    def ran(self, key: str) -> bool:
        return any(self.listed(dataset, key) for dataset in self.datasets)

    def overlapped(self, record: RunRecord) -> bool:
        """Whether another job of the study ran at the same time."""
        if record.exclusive or record.status != OK:
            return False
        if record.span is None:  # then it may have, wherever there was room
            return record.machine.cores != 1
        start, end = record.span
        host = record.machine.host
        others = (r for r in self.records if r is not record and r.machine.host == host)
        spans = (span for other in others for span in (other.span, other.search_span) if span)
        return any(first < end and start < last for first, last in spans)

    def sharing_factor(self, dataset: str, *names: str) -> float:
        """How far other jobs may have moved a ratio of these methods' times."""
        records = (record for name in names for record in self.runs(dataset, name).records)
        return SHARING if any(map(self.overlapped, records)) else 1

    def is_rated(self, dataset: str) -> bool:
        return any((r.dataset, r.kind) == (dataset, RATING.kind) for r in self.records)

    def hosts(self, dataset: str, key: str) -> int:
        """On how many the methods of that list were timed."""
        listed = self.listed(dataset, key).values()
        return len({record.machine.host for runs in listed for record in runs.done})

    def label(self, dataset: str) -> str:
        return self.data[dataset].label

    def exact(self, dataset: str) -> RunRecord | None:
        """The best record of accurate singular values."""
        found = (runs.first for name in EXACT_SOLVERS if (runs := self.runs(dataset, name)))
        return next((record for record in found if record.singular_values), None)

    def optimal_rank(self, dataset: str) -> int | None:
        exact = self.exact(dataset)
        return exact.least_rank if exact else None

    def paired_seconds(self, dataset: str, fast: str, slow: str) -> tuple[np.ndarray, bool]:
        """Both CPU times, a row for each seed that one host ran; and whether `slow` timed out."""
        baseline = self.runs(dataset, slow)
        if timed_out := baseline.status == TIMEOUT:
            stopped = baseline.records[0]
            baseline = Runs([stopped.with_fields({"status": OK, "cpu_s": stopped.budget.seconds})])
        pairs = self.runs(dataset, fast).timed_with(baseline)
        seconds = [[record.cpu_s or 0 for record in pair] for pair in pairs]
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
        if not pairs or name == reference or not all(r.value(sums) for pair in pairs for r in pair):
            return None
        gaps = np.sum([np.subtract(a.value(sums), b.value(sums)) for a, b in pairs], axis=0)
        return gaps, np.sum([a.group_counts for a, _ in pairs], axis=0)

    def reference(self, key: str) -> str:
        return self.study.references.get(key, "")

    def tests(
        self, dataset: str, key: str, metric: str, against: str = ""
    ) -> dict[str, PairedTest]:
        """By method of the list `key`: its paired test against one, by default the reference.

        Where each user's scores were not kept, it is over the records' groups of users.
        """
        against = against or self.reference(key)
        stored = self._tests_by_user(dataset, key, metric, against)
        sums = GROUP_SUMS.get(metric, metric if metric.startswith("group_") else "")
        others = (name for name in self.listed(dataset, key) if name not in stored)
        pairs = {name: self._by_group(dataset, name, against, sums) for name in others}
        grouped = paired_tests(
            {name: pair for name, pair in pairs.items() if pair}, TESTS.find("t-test")
        )
        return with_holm(stored | grouped) if grouped else stored

    def _tests_by_user(
        self, dataset: str, key: str, metric: str, against: str
    ) -> dict[str, PairedTest]:
        return self.significance.get(f"{dataset}/{key}/{against}", {}).get(metric, {})

    def has_grouped_tests(self, key: str) -> bool:
        """Whether some method is tested against the reference only over groups of users."""
        return any(
            self.tests(dataset, key, metric).keys()
            - self._tests_by_user(dataset, key, metric, self.reference(key)).keys()
            for dataset in self.datasets
            for metric in GROUP_SUMS
        )

    def has_one_split(self, dataset: str) -> bool:
        """Whether every seed has the same test, as far as the record says."""
        return dataset in self.data and self.data[dataset].split == "published"

    def times_to_match(self, dataset: str, name: str) -> list[tuple[float, float]]:
        """By seed: the adaptive CF's CPU time, and the method's until it has that test MAE."""
        times = []
        for own, other in self.runs(dataset, REFERENCE).timed_with(self.runs(dataset, name)):
            curve = other.curve
            points = zip(curve.cpu_s, curve.test_mae, strict=True) if curve else ()
            reached = next((seconds for seconds, mae in points if mae <= own.value("mae")), np.inf)
            times.append((own.cpu_s or 0, reached))
        return times

    def time_to_match(self, dataset: str, name: str) -> float | None:
        """The mean of those: infinite if on some seed it never does."""
        times = self.times_to_match(dataset, name)
        return float(np.mean(times, axis=0)[1]) if times else None
