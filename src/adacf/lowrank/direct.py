"""In place of block Lanczos where min(m, n) is small: the whole Gram matrix's eigenvectors."""

import numpy as np

from adacf.lowrank.dense import THREADED_EIGEN, Factors, lapack_svd, leading_eigenpairs, resolves
from adacf.lowrank.finish import complete
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import NARROW_COST, Operator, WithGram
from adacf.lowrank.restarted import restarted_eigenpairs
from adacf.native.slabs import Slabs
from adacf.native.threads import blas_threads

# Rough costs in the units of operators.py, from timing both ways on sides of 50 to 3,000.
EIGEN_COST = 3.5  # times the side cubed
STEP_COST = 2e6  # of Lanczos' small dense steps, for each column
COLUMNS_PER_RANK, LEAST_COLUMNS = 3, 60  # that Lanczos usually needs
USUAL_RANK_SHARE = 0.13  # of min(m, n): a rank that costs as much as a tolerance does
LONGEST_SIDE = 12_000  # of a Gram matrix: about a gigabyte
# Down to this share of the largest, an eigenvalue is as exact as its long vector's norm would be.
EXACT_ENOUGH = {np.dtype(np.float32): 1e-2, np.dtype(np.float64): 1e-4}


def _columns(side: int, goal: Goal) -> float:
    rank = goal.rank if goal.energy == np.inf else min(goal.rank, USUAL_RANK_SHARE * side)
    return min(side, COLUMNS_PER_RANK * rank + LEAST_COLUMNS)


def _iterating(side: int, goal: Goal, column_cost: float) -> float:
    columns = _columns(side, goal)
    return columns * (column_cost + STEP_COST + 2 * side * columns + EIGEN_COST * columns**2)


def _eigen_costs(side: int, goal: Goal) -> tuple[float, float]:
    """By LAPACK; and by Lanczos on the Gram matrix, which takes only a rank, and to more digits."""
    by_lanczos = 2 * _iterating(side, goal, NARROW_COST * side**2)
    return EIGEN_COST * side**3, by_lanczos if goal.energy == np.inf else np.inf


def is_cheaper(A: Operator, goal: Goal) -> bool:
    side = A.shape[1]
    budget = _iterating(side, goal, A.column_cost) - min(_eigen_costs(side, goal))
    return side <= LONGEST_SIDE and budget > 0 and A.gram_matrix_cost() < budget


def direct(
    A: Operator,
    goal: Goal,
    slabs: Slabs,
    rng: np.random.Generator | None = None,
    needs_left: bool = True,
) -> Factors:
    values, right = _eigenpairs(A, goal, slabs, rng or np.random.default_rng(0))
    if not resolves(values[-1], values[0], A.dtype):  # squaring has lost the small values
        if (R := A.triangular_factor()) is None:
            return lapack_svd(A @ np.eye(A.shape[1], dtype=A.dtype))
        _, s, right = lapack_svd(R)
        right = right[:, : goal.rank_for(np.square(s, dtype=float))]
        left, s, turn = lapack_svd(A @ right)
        return left, s, right @ turn
    if needs_left or values[-1] < EXACT_ENOUGH[A.dtype] * values[0]:
        return complete(A, np.ascontiguousarray(right), slabs)
    return right[:0].copy(), np.sqrt(values), right


def _eigenpairs(
    A: Operator, goal: Goal, slabs: Slabs, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    G, (by_lapack, by_lanczos) = A.gram_matrix(), _eigen_costs(A.shape[1], goal)
    if by_lanczos < by_lapack:
        found = restarted_eigenpairs(WithGram(A, G, slabs.threads), goal.rank, rng, slabs)
        if found is not None:
            return found
    with blas_threads(slabs.threads if len(G) > THREADED_EIGEN else 1):
        return leading_eigenpairs(G, goal.rank_for, goal.rank)
