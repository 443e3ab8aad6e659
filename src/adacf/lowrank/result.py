"""What `svd` returns, and what it shows a termination criterion."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from adacf.lowrank.algorithms import QB
from adacf.lowrank.dense import Factors, gaussian
from adacf.lowrank.goal import rounding_margin
from adacf.lowrank.problem import Problem


class ToleranceWarning(RuntimeWarning):
    """The factors do not meet the tolerance that was asked for."""


@dataclass(frozen=True, eq=False)
class SVDResult:
    """A ~ U diag(s) Vt, plus `mean` in every row if the columns were centred.

    `error` is the Frobenius norm of what is left, relative to that of the (centred) matrix.
    """

    U: np.ndarray = field(repr=False)
    s: np.ndarray = field(repr=False)
    Vt: np.ndarray = field(repr=False)
    rank: int
    error: float
    norm: float  # the Frobenius norm of the (centred) matrix
    mean: np.ndarray | None = field(default=None, repr=False)


def assemble(problem: Problem, factors: Factors, rank: int) -> SVDResult:
    """Truncate the tall operator's factors, and put them in the terms of the user's matrix."""
    long, s, short = (factor[..., :rank] for factor in factors)
    s = s.astype(np.float64)
    # The largest entry of each singular vector of length min(m, n) is positive.
    signs = np.where(short.max(axis=0) >= -short.min(axis=0), 1, -1).astype(short.dtype)
    long *= signs
    short *= signs
    error = _relative_error(problem, long, s, short)
    U, V = (short, long) if problem.transposed else (long, short)
    with np.errstate(over="ignore"):
        s, norm = s / problem.scale, float(np.sqrt(problem.energy) / problem.scale)
    if not np.isfinite(s).all():
        raise ValueError("the matrix is so large that its singular values overflow float64")
    return SVDResult(U, s, V.T, len(s), error, norm, problem.mean)


def _relative_error(problem: Problem, long: np.ndarray, s: np.ndarray, short: np.ndarray) -> float:
    if problem.energy == 0:
        return 0.0
    A, share = problem.operator, 1 - s @ s / problem.energy
    if share < 10 * rounding_margin(A.dtype):
        # The difference has cancelled: measure the residual on random vectors instead.
        probes = gaussian(np.random.default_rng(0), len(short), 32, A.dtype)
        residual = A @ probes - long @ (s[:, None] * (short.T @ probes)).astype(A.dtype)
        measured = np.square(residual, dtype=np.float64).sum() / 32 / problem.energy
        share = min(measured, max(share, 0) + rounding_margin(A.dtype))
    return float(np.sqrt(share))


class Approximation:
    """The approximation so far, as `stop` sees it. U, s and Vt are computed only if read."""

    def __init__(self, problem: Problem, qb: QB) -> None:
        self._problem, self._qb = problem, qb
        self.rank = qb.rank
        self.error = float(np.sqrt(max(0, 1 - qb.energy / problem.energy)))

    @cached_property
    def _result(self) -> SVDResult:
        return assemble(self._problem, self._qb.svd()[::-1], self.rank)

    @property
    def U(self) -> np.ndarray:
        return self._result.U

    @property
    def s(self) -> np.ndarray:
        return self._result.s

    @property
    def Vt(self) -> np.ndarray:
        return self._result.Vt
