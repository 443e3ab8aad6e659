"""What the pattern of who rated what says about each user and item.

The 0/1 matrix is scaled on both sides by 1 / sqrt(count + DAMPING). A row's features are its
entries in the leading singular vectors, its standardized log count, half the square of that, and a
constant.
"""

from typing import NamedTuple

import numpy as np

from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.top_n import unit_rows
from adacf.models.training import TrainingData

# These were chosen once: see docs/results.md.
COMPONENTS, BAND_ENDS = 32, (4, 8, 16)  # a band's coefficients share their prior
DAMPING = 20  # keeps users and items with few ratings from dominating the components
TRUSTED_COUNT = 10  # a direction that rests on fewer ratings is mostly chance, and is shortened


class Features(NamedTuple):
    """A row's direction in the components, its log count, half that squared, and a constant."""

    loadings: np.ndarray  # by partner: what it adds to the direction of a row that has it
    activity: np.ndarray  # the mean, spread, least and greatest of the log counts

    def of(self, directions: np.ndarray, counts: np.ndarray) -> np.ndarray:
        trust = np.sqrt(counts / (counts + TRUSTED_COUNT))[:, None]
        mean, spread, *seen = self.activity  # beyond what was seen, a parabola would run wild
        level = (np.clip(np.log(np.maximum(counts, 1)), *seen) - mean) / spread
        columns = [unit_rows(directions) * trust, level, level**2 / 2, np.ones(len(counts))]
        return np.ascontiguousarray(np.column_stack(columns), np.float32)


def groups(features: np.ndarray) -> np.ndarray:
    """Which of these columns share a prior, by a number from 0."""
    bands = np.searchsorted(BAND_ENDS, np.arange(features.shape[1] - 3), side="right")
    return np.append(bands + 1, [0, 0, 0])


def pattern_features(
    data: TrainingData, used: bool, threads: int, seed: int
) -> tuple[Features, tuple[np.ndarray, np.ndarray]]:
    """How to get a user's features, and those of all users and items.

    The components are the leading singular vectors of the normalized 0/1 matrix, if `used`.
    """
    scales = [(counts + DAMPING).astype(np.float32) ** -0.5 for counts in data.counts]
    U, V = (np.empty((side, 0), np.float32) for side in data.shape)
    s = np.empty(0, np.float32)
    if used:
        pattern = data.like(np.repeat(scales[0], data.user_counts) * scales[1][data.raw.indices])
        request = Request(rank=min(COMPONENTS, *data.shape))
        result = decompose(pattern, request, dtype=np.float32, threads=threads, seed=seed)
        real = result.s > 1e-3 * result.s[0]  # vectors of the null space are arbitrary
        U, s, V = result.U[:, real], result.s[real].astype(np.float32), result.Vt.T[:, real]
    users = Features(V * scales[1][:, None] / s, _activity(data.user_counts))
    items = Features(U * scales[0][:, None] / s, _activity(data.item_counts))
    return users, (users.of(U, data.user_counts), items.of(V, data.item_counts))


def _activity(counts: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(counts, 1))
    return np.array([logs.mean(), max(logs.std(), 0.1), logs.min(), logs.max()])
