"""A claim of the paper beside our measurement, and the two usual rules for its verdict."""

from dataclasses import dataclass, replace

import numpy as np

from adacf.bench.records import NOT_RUN, OUT_OF_MEMORY, TIMEOUT
from adacf.bench.report.results import Results

HOLDS, FAILS, OPEN, UNCLAIMED = "holds", "does not hold", "open", "not claimed"


@dataclass(frozen=True)
class Claim:
    what: str
    paper: str
    ours: str = ""
    holds: bool | None = None  # None if there is nothing to judge by
    needs: tuple[str, ...] = ()  # the jobs that it rests on
    claimed: bool = True  # whether the paper says it of this data set
    id: str = ""  # such as "rank/fast-pca": unique on a data set, and never shown

    def of(self, *needs: str) -> "Claim":
        return replace(self, needs=needs)

    def named(self, id: str) -> "Claim":
        return replace(self, id=id)

    def verdict(self, results: Results, dataset: str) -> str:
        if not self.claimed:
            return UNCLAIMED
        if self.holds is not None:
            return HOLDS if self.holds else FAILS
        return OPEN if any(_ran_out(results, dataset, name) for name in self.needs) else NOT_RUN


def _ran_out(results: Results, dataset: str, name: str) -> bool:
    """Whether the job passed its budget, or the one whose rank it waited for did."""
    runs = results.runs(dataset, name)
    return (runs.reason or runs.status).endswith((TIMEOUT, OUT_OF_MEMORY))


def near(what: str, paper: float, ours: float | None, share: float, form: str = ",.0f") -> Claim:
    if ours is None:
        return Claim(what, format(paper, form))
    return Claim(what, format(paper, form), format(ours, form), abs(ours / paper - 1) <= share)


def at_least(what: str, paper: float, ours: float | None, is_bound: bool = False) -> Claim:
    """A timeout's bound can confirm a speed-up, but never refute it."""
    if ours is None:
        return Claim(what, f"{paper:.1f}x")
    enough = ours >= 0.8 * paper
    shown = "never reached" if ours == np.inf else f"{'> ' * is_bound}{ours:.2f}x"
    return Claim(what, f"{paper:.1f}x", shown, None if is_bound and not enough else enough)
