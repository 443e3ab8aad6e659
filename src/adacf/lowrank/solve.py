"""Runs the chosen method on a prepared problem. Its arguments are trusted."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import count

import numpy as np
from tqdm import tqdm

from adacf.lowrank.algorithms import basic, fast_pca, randqb_ei
from adacf.lowrank.dense import Factors
from adacf.lowrank.direct import direct, is_cheaper
from adacf.lowrank.goal import Goal, rounding_margin
from adacf.lowrank.lanczos import lanczos
from adacf.lowrank.problem import Problem
from adacf.lowrank.restarted import block_width, restarted_lanczos
from adacf.lowrank.result import Approximation, SVDResult, assemble
from adacf.native.slabs import Slabs, threaded_slabs

PAPER_BLOCK_SIZE = 20
PAPER_PASSES = 10
SMALL_RANK = 16


@dataclass(frozen=True)
class Request:
    rank: int  # exactly this many without tol or stop; otherwise at most
    tol: float | None = None
    stop: Callable[[Approximation], bool] | None = None
    method: str = "auto"
    block_size: int | None = None
    passes: int | None = None
    progress: bool = False
    converge: bool = False  # whether block Lanczos must get each triplet right
    rough: bool = False  # whether it may get the last ones wrong, as for a model's features
    needs_u: bool = True  # or U may come without rows, where that saves a product

    @property
    def is_small_rank(self) -> bool:
        """Whether the run is too short to repay a copy of a sparse matrix."""
        return self.is_fixed_rank and self.rank <= SMALL_RANK

    @property
    def is_fixed_rank(self) -> bool:
        """Whether it asks block Lanczos for so many converged triplets, and nothing else."""
        unset = (self.tol, self.stop, self.block_size, self.passes) == (None,) * 4
        return unset and self.converge and self.method == "auto"


def solve(problem: Problem, request: Request, rng: np.random.Generator) -> SVDResult:
    A, tol = problem.operator, request.tol
    if problem.is_zero:
        rank = request.rank if tol is None and request.stop is None else 0
        long, short = (np.eye(side, rank, dtype=A.dtype) for side in A.shape)
        return assemble(problem, (long, np.zeros(rank), short), rank)

    def goal(margins: int) -> Goal:
        if tol is None:
            return Goal(request.rank)
        return Goal(
            request.rank, (1 - tol**2 + margins * rounding_margin(A.dtype)) * problem.energy
        )

    # The solver aims one margin further than the final cut, whose values differ by rounding.
    with _progress(request.progress, problem) as report:
        if request.method == "auto" and request.stop is None:
            with threaded_slabs(problem.threads) as slabs:
                factors = _tuned(problem, request, goal(2), rng, slabs, report)
        else:
            for qb in _paper_steps(problem, request, rng):
                report(qb.rank, qb.energy)
                if request.stop is not None and request.stop(Approximation(problem, qb)):
                    break
                if goal(2).reached(qb.rank, qb.energy):
                    break
            factors = qb.svd()[::-1]
        result = assemble(problem, factors, goal(1).rank_for(np.square(factors[1], dtype=float)))
        if request.progress:
            report(result.rank, (1 - result.error**2) * problem.energy)
    return result


def _tuned(
    problem: Problem,
    request: Request,
    goal: Goal,
    rng: np.random.Generator,
    slabs: Slabs,
    report: Callable[[int, float], None],
) -> Factors:
    A = problem.operator
    # A tolerance is certified by the norms of the long vectors.
    needs_left = request.needs_u or problem.transposed or request.tol is not None
    by_gram = partial(direct, A, goal, slabs, rng, needs_left)
    if request.block_size is None and request.passes is None and is_cheaper(A, goal):
        return by_gram()
    if request.is_fixed_rank:
        width = A.widest_block or block_width(A, goal.rank)
        width = min(width, 2 * SMALL_RANK) if request.is_small_rank else width
        return restarted_lanczos(A, goal.rank, rng, slabs, report, width) or by_gram()
    degree = request.passes and request.passes // 2
    size = request.block_size or A.widest_block
    return lanczos(A, goal, rng, slabs, report, size, degree, request.converge, request.rough)


def _paper_steps(problem: Problem, request: Request, rng: np.random.Generator) -> Iterator:
    wide = problem.operator.T
    b, q = request.block_size or PAPER_BLOCK_SIZE, request.passes or PAPER_PASSES
    if request.method == "randqb-ei":
        return randqb_ei(wide, b, q // 2 - 1, rng)
    if request.method != "basic":
        return fast_pca(wide, b, q, rng)
    # Algorithm 1 must be told a rank: without one, it starts again at twice the last.
    first = request.rank if request.tol is None and request.stop is None else b
    return (basic(wide, min(first << step, request.rank), q // 2 - 1, rng) for step in count())


@contextmanager
def _progress(shown: bool, problem: Problem) -> Iterator[Callable[[int, float], None]]:
    if not shown:
        yield lambda rank, energy: None
        return
    with tqdm(bar_format="{desc} [{elapsed}]", file=sys.stderr) as line:

        def report(rank: int, energy: float) -> None:
            error = np.sqrt(max(0, 1 - energy / problem.energy))
            line.set_description_str(f"rank {rank}, error {error:.4g}")

        yield report
