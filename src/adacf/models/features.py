"""What the pattern of who rated what says about each user and item."""

import numpy as np

from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.ranking import unit_rows
from adacf.models.training import Training

COMPONENTS = 40
DAMPING = 20  # keeps users and items with few ratings from dominating the components


def pattern_components(data: Training, threads: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """Unit-length rows of the leading singular vectors of the normalized 0/1 matrix."""
    user_scale, item_scale = (
        (counts + DAMPING).astype(np.float32) ** -0.5 for counts in data.counts
    )
    pattern = data.like(np.repeat(user_scale, data.user_counts) * item_scale[data.raw.indices])
    request = Request(rank=min(COMPONENTS, *data.shape))
    result = decompose(pattern, request, dtype=np.float32, threads=threads, seed=seed)
    real = result.s > 1e-3 * result.s[0]  # vectors of the null space are arbitrary
    return unit_rows(result.U[:, real]), unit_rows(result.Vt.T[:, real])


def with_activity(components: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """The components, the standardized log count, half its square, and a constant."""
    activity = np.log(np.maximum(counts, 1))
    activity = (activity - activity.mean()) / max(activity.std(), 0.1)
    columns = [components, activity, activity**2 / 2, np.ones(len(counts))]
    return np.ascontiguousarray(np.column_stack(columns), np.float32)
