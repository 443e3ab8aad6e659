"""Which of a study's SVD runs are accurate, and those of fixed rank by matrix and rank."""

from statistics import geometric_mean
from typing import NamedTuple

import numpy as np

from adacf.bench.report.results import Results
from adacf.bench.report.runs import Runs
from adacf.bench.tasks.svd.job import ACCURACY

KEY, OURS = "svd_methods", ("auto", "adaptive-pca")
SLACK = 1.01  # a randomized solver that is told its rank may end just above the tolerance


def worst_error(runs: Runs) -> float | None:
    return max(runs.values("error"), default=None)


def missed_tolerance(results: Results, runs: Runs) -> bool:
    error = worst_error(runs)
    return bool(error and error > SLACK * results.study.tolerance)


class Solver(NamedTuple):
    """At one rank: its mean costs, and its worst accuracy."""

    cpu_s: float
    wall_s: float
    peak_mb: float
    added_mb: float
    seconds_by_seed: dict[tuple[int, str], float]  # with the host
    deviation: float
    precision: str  # a search may end in either

    @classmethod
    def over_seeds(cls, runs: Runs, place: int, clock: str) -> "Solver":
        """`place` is that of the rank among the study's."""
        found = {(r.seed, r.machine.host): r.by_rank[place] for r in runs.done}
        costs = [(run.cpu_s, run.wall_s, run.peak_mb, run.added_mb) for run in found.values()]
        cpu_s, wall_s, peak_mb, added_mb = np.array(costs, float).mean(axis=0).tolist()
        return cls(
            cpu_s,
            wall_s,
            peak_mb,
            added_mb,
            {seed: getattr(run, clock) or 0 for seed, run in found.items()},
            max(run.deviation or 0 for run in found.values()),
            " or ".join(sorted({run.precision for run in found.values()})),
        )

    @property
    def is_accurate(self) -> bool:
        return self.deviation <= ACCURACY


class Case(NamedTuple):
    rank: int
    solvers: dict[str, Solver]
    baselines: list[str]

    @property
    def ours(self) -> Solver | None:
        return next((self.solvers[name] for name in OURS if name in self.solvers), None)

    def ratio(self, name: str) -> float | None:
        """The solver's time over ours, on the seeds that one host ran for both."""
        own = self.ours.seconds_by_seed if self.ours else {}
        other = self.solvers[name].seconds_by_seed
        if not (seeds := own.keys() & other.keys()):
            return None
        return float(sum(other[s] for s in seeds) / sum(max(own[s], 1e-5) for s in seeds))

    @property
    def lead(self) -> tuple[float, str] | None:
        """Our speed over the fastest accurate baseline, and its name."""
        accurate = (name for name in self.baselines if self.solvers[name].is_accurate)
        return min(((r, name) for name in accurate if (r := self.ratio(name))), default=None)


def clock_of(results: Results) -> str:
    """With several threads, CPU time would count those that only wait."""
    has_only_ranks = all(has_ranks(results, dataset) for dataset in results.datasets)
    every = (runs for dataset in results.datasets for runs in results.listed(dataset, KEY).values())
    is_threaded = all(runs.first.threads > 1 for runs in every if runs)
    return "wall_s" if has_only_ranks and is_threaded else "cpu_s"


def has_ranks(results: Results, dataset: str) -> bool:
    return any(runs.records[0].ranks for runs in results.listed(dataset, KEY).values())


def cases(results: Results, dataset: str) -> list[Case]:
    done = {name: runs for name, runs in results.listed(dataset, KEY).items() if runs}
    baselines = [name for name, runs in done.items() if runs.first.method not in OURS]
    by_rank: dict[int, dict[str, Solver]] = {}
    clock = clock_of(results)
    for name, runs in done.items():
        for place, run in enumerate(runs.first.by_rank):
            by_rank.setdefault(run.rank, {})[name] = Solver.over_seeds(runs, place, clock)
    return [Case(rank, solvers, baselines) for rank, solvers in sorted(by_rank.items())]


def leads(results: Results) -> list[float]:
    """Our speed over the fastest accurate baseline, in each case that has both."""
    every = (case for dataset in results.datasets for case in cases(results, dataset))
    return [case.lead[0] for case in every if "auto" in case.solvers and case.lead]


def rank_notes(results: Results) -> list[str]:
    if not any(has_ranks(results, dataset) for dataset in results.datasets):
        return []
    notes = [
        "At a fixed k, a tuned baseline is timed at its loosest setting whose singular values are "
        f'all within {ACCURACY:g} of a float64 reference. ">" marks one that never was, on a seed.'
    ]
    if ratios := leads(results):
        notes.append(
            f"In {len(ratios)} cases at a fixed k, block Lanczos is {min(ratios):.1f}x to "
            f"{max(ratios):.1f}x as fast as the fastest accurate baseline, and "
            f"{geometric_mean(ratios):.1f}x in the geometric mean."
        )
    return notes
