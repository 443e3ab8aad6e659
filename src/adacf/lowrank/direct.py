"""In place of block Lanczos where min(m, n) is small: the whole Gram matrix's eigenvectors."""

import numpy as np

from adacf.lowrank.dense import THREADED_EIGEN, Factors, lapack_svd, leading_eigenpairs, resolves
from adacf.lowrank.finish import complete
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs
from adacf.native.threads import blas_threads

# Rough costs in the units of operators.py, from timing both ways on sides of 50 to 3,000.
EIGEN_COST = 3.5  # times the side cubed
STEP_COST = 2e6  # of Lanczos' small dense steps, for each column
COLUMNS_PER_RANK, LEAST_COLUMNS = 3, 60  # that Lanczos usually needs
USUAL_RANK_SHARE = 0.13  # of min(m, n): a rank that costs as much as a tolerance does


def is_cheaper(A: Operator, goal: Goal) -> bool:
    side = A.shape[1]
    rank = goal.rank if goal.energy == np.inf else min(goal.rank, USUAL_RANK_SHARE * side)
    columns = min(side, COLUMNS_PER_RANK * rank + LEAST_COLUMNS)
    iterating = columns * (A.column_cost + STEP_COST + 2 * side * columns + EIGEN_COST * columns**2)
    budget = iterating - EIGEN_COST * side**3
    return budget > 0 and A.gram_matrix_cost() < budget


def direct(A: Operator, goal: Goal, slabs: Slabs) -> Factors:
    G = A.gram_matrix()
    with blas_threads(slabs.threads if len(G) > THREADED_EIGEN else 1):
        values, right = leading_eigenpairs(G, goal.rank_for)
    if resolves(values[-1], values[0], A.dtype):
        return complete(A, np.ascontiguousarray(right), slabs)
    return lapack_svd(A @ np.eye(len(G), dtype=A.dtype))  # squaring has lost the small values
