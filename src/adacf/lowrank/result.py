"""What `svd` returns, and what it shows a termination criterion."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from typing import Any

import numpy as np

from adacf.lowrank.algorithms import QB
from adacf.lowrank.dense import Factors, gaussian
from adacf.lowrank.goal import rounding_margin
from adacf.lowrank.lazy import is_pending, lazily
from adacf.lowrank.problem import Problem


class ToleranceWarning(RuntimeWarning):
    """The factors do not meet the tolerance that was asked for."""


@lazily("error", "norm")
@dataclass(frozen=True, eq=False, repr=False)
class SVDResult:
    """A ~ U diag(s) Vt, plus `mean` in every row if the columns were centred.

    `error` is the Frobenius norm of what is left, relative to that of the (centred) matrix.
    For a LinearOperator at a given rank, it and `norm` are worked out when first read.
    The result unpacks as U, s, Vt.
    """

    U: np.ndarray
    s: np.ndarray
    Vt: np.ndarray
    rank: int
    error: float
    norm: float  # the Frobenius norm of the (centred) matrix
    mean: np.ndarray | None = None

    def __iter__(self) -> Iterator[np.ndarray]:
        return iter((self.U, self.s, self.Vt))

    def __repr__(self) -> str:
        names = [name for name in ("rank", "error", "norm") if not is_pending(self, name)]
        return f"SVDResult({', '.join(f'{name}={getattr(self, name)!r}' for name in names)})"

    def __getstate__(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in vars(self)}


def assemble(problem: Problem, factors: Factors, rank: int) -> SVDResult:
    """Truncate the tall operator's factors, and put them in the terms of the user's matrix."""
    long, s, short = (factor[..., :rank] for factor in factors)
    s = s.astype(np.float64)
    # The largest entry of each singular vector of length min(m, n) is positive.
    signs = np.where(
        _of_columns(np.maximum, short) >= -_of_columns(np.minimum, short), 1, -1
    ).astype(short.dtype)
    long *= signs
    short *= signs
    error, norm = partial(_relative_error, problem, long, s, short), partial(_norm, problem)
    measures: tuple[Any, Any] = (
        (error, norm) if is_pending(problem, "energy") else (error(), norm())
    )
    U, V = (short, long) if problem.transposed else (long, short)
    with np.errstate(over="ignore"):
        s = s / problem.scale
    if not np.isfinite(s).all():
        raise ValueError("the matrix is so large that its singular values overflow float64")
    return SVDResult(U, s, V.T, len(s), *measures, problem.mean)


def _of_columns(combine: np.ufunc, thin: np.ndarray) -> np.ndarray:
    """NumPy reduces short rows slowly, so 64 of them are taken as one."""
    whole = len(thin) // 64 * 64 * thin.flags.c_contiguous
    if whole and thin.size:
        folded = combine.reduce(thin[:whole].reshape(whole // 64, -1)).reshape(64, -1)
        thin = np.vstack([folded, thin[whole:]])
    return combine.reduce(thin)


def _norm(problem: Problem) -> float:
    with np.errstate(over="ignore"):
        return float(np.sqrt(problem.energy) / problem.scale)


def _relative_error(problem: Problem, long: np.ndarray, s: np.ndarray, short: np.ndarray) -> float:
    if problem.energy == 0:
        return 0.0
    A, share = problem.operator, 1 - s @ s / problem.energy
    if len(long) == 0:  # it was not asked for
        return float(np.sqrt(max(share, 0)))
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
