"""When to stop: at a rank, or once enough of the matrix's energy is captured."""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Goal:
    """Keep the fewest singular values whose squares sum to `energy`, and at most `rank`."""

    rank: int
    energy: float = np.inf

    def reached(self, rank: int, energy: float) -> bool:
        return rank >= self.rank or energy >= self.energy

    def rank_for(self, squares: np.ndarray) -> int:
        """How many of these descending squared singular values to keep."""
        sums = np.cumsum(np.maximum(squares, 0), dtype=np.float64)
        return min(int(np.searchsorted(sums, self.energy)) + 1, self.rank, len(squares))


def rounding_margin(dtype: np.dtype) -> float:
    """The share of the energy by which a goal overshoots, so that rounding cannot undo it."""
    return 64 * float(np.finfo(dtype).eps)


def tightest_tolerance(dtype: np.dtype) -> float:
    """Below this, |A|^2 - sum(s^2) cancels too far to certify the error."""
    return 2e-2 if dtype == np.float32 else 1e-6
