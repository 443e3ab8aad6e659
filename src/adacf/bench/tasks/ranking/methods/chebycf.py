"""ChebyCF (Kim et al. 2025): a Chebyshev filter of the item graph, plus an ideal low-pass one."""

import numpy as np
import scipy.sparse as sp
from numpy.polynomial.chebyshev import chebfit, chebpts1

from adacf.bench.methods.base import Grid, Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.summaries import FORMS, TIMES, ranker_of, values_of
from adacf.lowrank.api import decompose
from adacf.lowrank.operators import SparseOperator
from adacf.lowrank.solve import Request

USERS_PER_BLOCK = 64  # so that a block stays in the cache


def plateau(frequencies: np.ndarray, flatness: float) -> np.ndarray:
    """Falls from 1 at the frequency -1 to 0 at 1."""
    return (1 - np.sign(frequencies) * np.abs(frequencies.round(12)) ** flatness) / 2


def run(
    task: RankingTask,
    flatness: float = 1.5,
    rank: int = 512,
    low_pass: float = 0.2,
    normalization: float = 0.4,
    order: int = 8,
    positives_only: bool = False,
    value_power: float = 0.0,
    fading: float = 0.0,
    trend: float = 0.0,
) -> Ranker:
    """These are the paper's phi, eta, alpha, beta and K, by default as it sets them for Gowalla."""
    values = values_of(task, positives_only, value_power)
    R = values(task.train)
    items, users = (np.where(sums > 0, sums, 1) for sums in (R.sum(axis=0), R.sum(axis=1)))
    R = sp.csr_array(R * users[:, None] ** -0.5 * items**-0.5)
    request = Request(min(rank, *R.shape))
    Vt = decompose(R, request, dtype="float32", threads=task.threads, seed=task.seed).Vt
    V, graph = np.ascontiguousarray(Vt.T), SparseOperator(R, np.float32, task.threads)
    nodes = chebpts1(order + 1)
    coefficients = chebfit(nodes, plateau(nodes, flatness), order).astype(np.float32)
    degrees = (items**normalization).astype(np.float32)

    def filtered(histories: sp.csr_array) -> np.ndarray:
        """By the recurrence of the polynomials, in the rescaled Laplacian I - 2 R.T R."""
        before = histories.T.toarray(order="C")
        term = before - 2 * graph.gram(before)
        total = coefficients[0] * before + coefficients[1] * term
        for coefficient in coefficients[2:]:
            before, term = term, 2 * term - 4 * graph.gram(term) - before
            total += coefficient * term
        return total.T

    def scores(histories: sp.csr_array) -> np.ndarray:
        signal = sp.csr_array(histories / degrees)
        starts = range(0, signal.shape[0], USERS_PER_BLOCK)
        smooth = np.vstack([filtered(signal[at : at + USERS_PER_BLOCK]) for at in starts])
        return (smooth + (low_pass * signal @ V) @ Vt) * degrees

    return ranker_of(task, values, scores, len(Vt), fading, trend)


GRID: Grid = {
    "flatness": [0.5, 1.0, 1.5, 2.0, 3.0, 5.0, 10.0, 20.0],
    "rank": [2**power for power in range(2, 12)],
    "low_pass": [0.0, 0.05, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0],
    "normalization": [0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.8],
    **FORMS,
    **TIMES,
}
METHOD = Method("ranking", "ChebyCF", run, GRID)
