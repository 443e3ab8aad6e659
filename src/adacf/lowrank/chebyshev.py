"""The polynomial filter of the tuned solver, and the spectrum estimate that places it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from adacf.lowrank.dense import gaussian
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs


@dataclass(frozen=True)
class Filter:
    """A Chebyshev polynomial in A.T A that is small on [0, cutoff] and rises steeply above."""

    degree: int = 1
    cutoff: float = 1.0

    def apply(self, A: Operator, block: np.ndarray, image: np.ndarray, slabs: Slabs) -> np.ndarray:
        """Filter the block, given image = A.T A block."""
        angles = np.pi * (np.arange(self.degree) + 0.5) / self.degree
        for step, root in enumerate((1 + np.cos(angles)) / 2):
            image = A.gram(block) if step else image
            block = slabs.combine(1 / self.cutoff, image, -float(root), block)
        return block


def plan_filter(A: Operator, goal: Goal, degree: int, rng: np.random.Generator) -> Filter:
    """A filter of at most this degree that damps what the goal will not keep."""
    values, counts = estimate_spectrum(A, rng)
    ranks = np.cumsum(counts)
    rank = min(goal.rank, np.interp(goal.energy, np.cumsum(values * counts), ranks))
    cutoff = 0.85 * float(np.interp(rank, ranks - counts / 2, values))
    if cutoff <= 0:
        return Filter()
    # Each product lifts rounding noise along the top eigenvectors by values[0] / cutoff.
    safe = np.log(1e3 / np.finfo(A.dtype).eps) / np.log(values[0] / cutoff)
    return Filter(int(np.clip(safe, 1, degree)), cutoff)


def estimate_spectrum(
    A: Operator, rng: np.random.Generator, probes: int = 8, steps: int = 64
) -> tuple[np.ndarray, np.ndarray]:
    """Descending values, and about how many eigenvalues of A.T A lie at each.

    Stochastic Lanczos quadrature: independent three-term recurrences from random vectors.
    """
    size = A.shape[1]
    current = gaussian(rng, size, probes, A.dtype)
    current /= np.linalg.norm(current, axis=0)
    previous = np.zeros_like(current)
    diagonal, beside = np.zeros((2, steps, probes), A.dtype)
    for step in range(steps):
        image = A.gram(current) - beside[step - 1] * previous
        diagonal[step] = np.einsum("ij,ij->j", current, image)
        image -= diagonal[step] * current
        beside[step] = np.sqrt(np.einsum("ij,ij->j", image, image))
        previous, current = current, image / np.maximum(beside[step], np.finfo(A.dtype).eps)
    rules = [la.eigh_tridiagonal(d, e[:-1]) for d, e in zip(diagonal.T, beside.T, strict=True)]
    values = np.concatenate([nodes for nodes, _ in rules]).astype(np.float64)
    counts = np.concatenate([vectors[0] ** 2 for _, vectors in rules]) * (size / probes)
    order = np.argsort(-values)
    return np.maximum(values[order], 0), counts[order]
