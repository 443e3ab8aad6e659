"""What a solver is given, and what it returns."""

from dataclasses import dataclass

import numpy as np
import scipy.sparse as sp

Triplets = tuple[np.ndarray, np.ndarray, np.ndarray]  # U, s, Vt


@dataclass(frozen=True)
class SvdTask:
    matrix: sp.csr_array
    tolerance: float
    seed: int
    threads: int
    rank: int | None = None  # if given, so many triplets are wanted, whatever the tolerance
    center: bool = False  # whether they are those of the matrix less its column means
