"""Rough estimates of time and memory: to print, to order the jobs, and to fit them in memory."""

from collections.abc import Iterable
from functools import cache
from math import ceil

from adacf.bench.config.files import read_yaml
from adacf.bench.study.study import Study
from adacf.text import one_line

ESTIMATES = "config/estimates.yaml"
STARTUP_SECONDS = 2.5  # of a job's processes
CHEAP_SHARE = 0.1  # of a study's time: a data set that takes less goes first
SLOW_HOST = 3  # times the estimate
UNKNOWN_MINUTES = 30
SUPERVISION_MB = 700  # Snakemake and the supervisor run on the node too
ATTEMPTS, GROWTH = 3, 4  # as the Slurm profile's retries allow; of a request with each
FIRST = 10**9  # the priority of the short steps that make results readable


@cache
def _estimates() -> dict[str, dict[str, list[float]]]:
    return read_yaml(ESTIMATES)


class Plan:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.totals = {
            d: sum(self.seconds(d, name) for name in self._names(d)) for d in study.datasets
        }

    def _names(self, dataset: str) -> list[str]:
        """A name for each job."""
        return [
            *self.study.settings(dataset).diagnostics,
            *(name for name, _ in self.study.jobs(dataset)),
        ]

    def _known(self, dataset: str, name: str) -> list[float] | None:
        return _estimates().get(self.study.real_name(dataset), {}).get(name)

    def seconds(self, dataset: str, name: str) -> float:
        return (self._known(dataset, name) or [0])[0] + STARTUP_SECONDS

    def memory_mb(self, dataset: str, name: str = "") -> int:
        """With a margin. Without an estimate, it goes by the size of the data."""
        if known := self._known(dataset, name):
            return int(1.25 * known[1]) + 200
        data = self.study.prepared(dataset)
        by_size = 500 + 2e-4 * (data.ratings if data else 0)
        return int(min(by_size, self.study.settings(dataset).budget.memory_mb))

    def cluster_minutes(self, dataset: str, name: str | None, attempt: int) -> int:
        """A scheduler's limit for a job, or without a name for reading, splitting or scoring.

        The last attempt has the budget, and time to load the data and check the result.
        """
        known = self._known(dataset, name or "")
        expected = SLOW_HOST * known[0] / 60 + 5 if known else UNKNOWN_MINUTES if name else 10
        budget = self.study.budget(dataset, name or "").seconds
        return _request(expected, max(1.5 * budget / 60 + 10, expected), attempt)

    def cluster_memory_mb(self, dataset: str, name: str | None, attempt: int) -> int:
        """The last attempt has more than the budget, so that the job can report passing that."""
        expected = self.memory_mb(dataset, name or "") + SUPERVISION_MB
        budget = self.study.settings(dataset).budget.memory_mb
        return _request(expected, 1.1 * budget + SUPERVISION_MB, attempt)

    def is_cheap(self, dataset: str) -> bool:
        return self.totals[dataset] < CHEAP_SHARE * sum(self.totals.values())

    def priority(self, dataset: str, name: str | None = None) -> float:
        """Cheap data sets first, then the longest chains. Without a name: that of reading."""
        chain = self.totals[dataset]
        if name:
            entries = {n: self.study.entries[n] for n, _ in self.study.jobs(dataset)}
            waiting = (n for n, e in entries.items() if e.needs_rank and e.task.rank_source == name)
            after = max((self.seconds(dataset, other) for other in waiting), default=0)
            chain = self.seconds(dataset, name) + after
        return chain + FIRST / (2 + self.totals[dataset]) if self.is_cheap(dataset) else chain

    def previews(self) -> list[str]:
        """The data sets whose tables are drawn as soon as they end, where the study is long."""
        order = sorted(self.totals, key=self.totals.__getitem__)
        return order[:-1] if sum(self.totals.values()) > 600 else []

    def text(self, due: Iterable[tuple[str, str]] | None = None) -> str:
        """Of these jobs, by data set and name, or of all. Empty where nothing is known of them."""
        every = [(dataset, name) for dataset in self.totals for name in self._names(dataset)]
        jobs = every if due is None else list(due)
        if not any(self._known(*job) for job in jobs):
            return ""
        lines = []
        for dataset in sorted({d for d, _ in jobs}, key=self.totals.__getitem__):
            names = sorted(
                (n for d, n in jobs if d == dataset), key=lambda n: -self.seconds(dataset, n)
            )
            time = _duration(sum(self.seconds(dataset, name) for name in names))
            gb = max(self.memory_mb(dataset, name) for name in names) / 1000
            listed = (f"{n} x{names.count(n)}".removesuffix(" x1") for n in dict.fromkeys(names))
            lines.append(f"{self.study.label(dataset)}: {time}, up to {gb:.1f} GB a job")
            lines.append(f"    {', '.join(listed)}")
        cores = self.study.cores or 1
        costs = [self.seconds(*job) for job in jobs]
        alone = sum(self.seconds(*job) for job in jobs if self.study.is_exclusive(*job))
        wall = max(alone + (sum(costs) - alone) / cores, *costs)
        unknown = sum(not self._known(*job) for job in jobs)
        where = f"{cores} cores" if cores > 1 else "1 core"
        lines.append(
            f"{len(jobs)} jobs: roughly {_duration(wall)} on {where}, "
            "or three times that on a slow host"
        )
        if unknown:
            lines[-1] += f"; {unknown} of them have no estimate"
        return "\n".join(map(one_line, lines))


def _request(expected: float, most: float, attempt: int) -> int:
    return ceil(most if attempt >= ATTEMPTS else min(expected * GROWTH ** (attempt - 1), most))


def _duration(seconds: float) -> str:
    return f"{seconds / 3600:.1f} h" if seconds > 5400 else f"{max(1, round(seconds / 60))} min"
