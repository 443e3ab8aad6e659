"""The polynomial filter of block Lanczos, and the spectrum estimate that places it."""

from dataclasses import dataclass

import numpy as np
import scipy.linalg as la

from adacf.lowrank.dense import gaussian
from adacf.lowrank.goal import Goal
from adacf.lowrank.operators import Operator
from adacf.native.slabs import Slabs

CUTOFF_SHARE = 0.85  # of the estimated last value: a margin for that estimate's error
LEAST_HEIGHT = 1.2  # under this, small values would converge as slowly as close ones
MOST_ROUNDING = 3e-3  # its square, 1e-5, is the error that it leaves in a value
NOISE_GROWTH = 1e3  # what rounding along the top vectors may reach; orthogonalizing then removes it


@dataclass(frozen=True)
class Filter:
    """A Chebyshev polynomial in A.T A that is small on [0, cutoff] and rises steeply above."""

    degree: int = 1
    cutoff: float = 1.0

    def apply(self, A: Operator, block: np.ndarray, image: np.ndarray, slabs: Slabs) -> np.ndarray:
        """Filter the block, given image = A.T A block. Of degree 1, that is the answer."""
        if self.degree == 1:
            return image
        angles = np.pi * (np.arange(self.degree) + 0.5) / self.degree
        gain = 4 / 2 ** (1 / self.degree)  # so that it swings between -1 and 1 below the cutoff
        for step, root in enumerate((1 + np.cos(angles)) / 2):
            image = A.gram(block) if step else image
            block = slabs.combine(float(gain / self.cutoff), image, -float(gain * root), block)
        return block

    def is_safe(self, largest: float, dtype: np.dtype) -> bool:
        """Whether Lanczos can run on it, though it rises so high at the largest eigenvalue."""
        height = np.cosh(self.degree * np.arccosh(max(1, 2 * largest / self.cutoff - 1)))
        return bool(height * np.finfo(dtype).eps < MOST_ROUNDING)

    def undo(self, heights: np.ndarray) -> np.ndarray:
        """The eigenvalues of A.T A that have these heights, or the cutoff for those it hides."""
        if self.degree == 1:
            return heights
        return self.cutoff / 2 * (1 + np.cosh(np.arccosh(np.maximum(heights, 1)) / self.degree))

    def hides(self, height: float) -> bool:
        """Whether a value from below the cutoff could be nearly this high."""
        return self.degree > 1 and height < LEAST_HEIGHT


PLAIN = Filter()


def plan_filter(A: Operator, goal: Goal, degree: int, rng: np.random.Generator) -> Filter:
    """A filter of at most this degree that damps what the goal will not keep."""
    values, counts = estimate_spectrum(A, rng)
    ranks = np.cumsum(counts)
    rank = min(goal.rank, np.interp(goal.energy, np.cumsum(values * counts), ranks))
    cutoff = CUTOFF_SHARE * float(np.interp(rank, ranks - counts / 2, values))
    if cutoff <= 0:
        return PLAIN
    # Each product lifts rounding noise along the top eigenvectors by values[0] / cutoff.
    safe = np.log(NOISE_GROWTH / np.finfo(A.dtype).eps) / np.log(values[0] / cutoff)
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
