"""Parts of the models that today's no longer need."""

from typing import Any, NamedTuple, Self

import numpy as np

from adacf.lowrank.api import decompose
from adacf.lowrank.solve import Request
from adacf.models.bayesian._features import DAMPING
from adacf.models.bayesian._gibbs import _with_unknown
from adacf.models.ranker._candidates import FeatureSet
from adacf.models.ranker._network import Examples, Network, softmax
from adacf.models.ranker._rows import Rows
from adacf.models.ranking import unit_rows
from adacf.models.training import Training


def with_unknown(vectors: np.ndarray, counts: np.ndarray) -> np.ndarray:
    return _with_unknown(vectors, counts)


def pattern_components(data: Training, threads: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    users, items = ((counts + DAMPING).astype(np.float32) ** -0.5 for counts in data.counts)
    pattern = data.like(np.repeat(users, data.user_counts) * items[data.raw.indices])
    request = Request(rank=min(40, *data.shape))
    result = decompose(pattern, request, dtype=np.float32, threads=threads, seed=seed)
    real = result.s > 1e-3 * result.s[0]
    return unit_rows(result.U[:, real]), unit_rows(result.Vt.T[:, real])


def with_activity(components: np.ndarray, counts: np.ndarray) -> np.ndarray:
    logs = np.log(np.maximum(counts, 1))
    level = (logs - logs.mean()) / max(logs.std(), 0.1)
    columns = [components, level, level**2 / 2, np.ones(len(counts))]
    return np.ascontiguousarray(np.column_stack(columns), np.float32)


class Columns(NamedTuple):
    views: int
    timed: bool

    @classmethod
    def of(cls, rows: Rows) -> Self:
        return cls(len(FeatureSet.of(rows).weightings), rows.times is not None)

    def layout(self, bands: int) -> Any:
        return FeatureSet(self.views > 2 + 2 * self.timed, self.timed).layout(bands)

    def band(self, number: int) -> int:
        return int(self.layout(number).names.index("log_position"))

    def of_bands(self, kept: int, bands: int, count: int) -> np.ndarray:
        return np.r_[: self.band(kept), self.band(bands) : count]


def gradient(network: Network, batch: Examples) -> Network:
    """Of the hits' negative log-likelihood."""
    x = batch.features.reshape(-1, batch.features.shape[2])
    active = x @ network.hidden.T
    active += network.offsets
    np.maximum(active, 0, out=active)
    scores = (x @ network.direct + active @ network.outer).reshape(batch.hits.shape)
    expected = softmax(scores + batch.log_weights) * batch.hits.sum(
        axis=1, keepdims=True, dtype=x.dtype
    )
    gradients = (expected - batch.hits).ravel()
    gradients[np.abs(gradients) < 1e-20] = 0  # products with these would be denormal, and slow
    outer = gradients @ active
    np.multiply(active > 0, gradients[:, None], out=active)
    offsets = np.ones_like(gradients) @ active * network.outer
    return Network(gradients @ x, active.T @ x * network.outer[:, None], offsets, outer)
