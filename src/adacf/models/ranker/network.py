"""The mix of the signals: a weighted sum plus one small hidden layer, fitted by a softmax."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

UNITS = 32
BATCH, RATE = 48, 0.01  # of Adam; the rate falls to 0 over the second half
EPOCHS, FEWEST_STEPS, MOST_STEPS = 10, 100, 600
# The penalty pulls towards the shortlist's own order, and harder where hits are few.
LEAST_PENALTY, PENALTY_HITS = 1e-3, 10.0


class Network(NamedTuple):
    """score = direct . x + outer . max(0, hidden x + offsets)"""

    direct: np.ndarray
    hidden: np.ndarray
    offsets: np.ndarray
    outer: np.ndarray

    @classmethod
    def unlearned(cls, signals: int, place: int) -> Self:
        """Keeps the shortlist's order. `place` is the signal that has the log of the place."""
        direct, none = np.zeros(signals, np.float32), np.zeros(0, np.float32)
        direct[place] = -1
        return cls(direct, np.zeros((0, signals), np.float32), none, none)

    @classmethod
    def mean(cls, members: Sequence["Network"]) -> Self:
        direct, hidden, offsets, outer = zip(*members, strict=True)
        share = np.float32(1 / len(members))
        return cls(
            np.mean(direct, axis=0), np.vstack(hidden), np.hstack(offsets), share * np.hstack(outer)
        )

    def scores(self, signals: np.ndarray) -> np.ndarray:
        return (
            signals @ self.direct
            + np.maximum(signals @ self.hidden.T + self.offsets, 0) @ self.outer
        )


class Examples(NamedTuple):
    """Shortlists, or samples of them, with their hits."""

    signals: np.ndarray  # lists x places x signals
    hits: np.ndarray
    log_weights: np.ndarray  # of how many places each stands for; very low for an empty one


def chances(scores: np.ndarray) -> np.ndarray:
    shares = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return shares / shares.sum(axis=-1, keepdims=True)


def fit_network(
    examples: Examples,
    lists: np.ndarray,
    columns: np.ndarray,
    place: int,
    units: int,
    seed: Sequence[int],
) -> Network:
    """Maximize the log chance of the hits of these `lists`, from these `columns` of the signals."""
    rng = np.random.default_rng(seed)
    sample = examples.signals[rng.choice(lists, 500)][..., columns]
    centre, spread = sample.mean(axis=(0, 1), dtype=float), sample.std(axis=(0, 1), dtype=float)
    centre, gain = centre.astype(np.float32), ((spread > 1e-3) / (spread + 1e-9)).astype(np.float32)
    hits = examples.hits[lists].sum()
    penalty, per_hit = max(LEAST_PENALTY, PENALTY_HITS / hits), len(lists) / hits / BATCH
    prior = np.float32(-0.5) * (columns == place)
    hidden = rng.standard_normal((units, len(columns)), np.float32) / np.float32(
        len(columns) ** 0.5
    )
    network = Network(prior.copy(), hidden, *np.zeros((2, units), np.float32))
    adam = _Adam(network)
    steps = int(np.clip(EPOCHS * len(lists) // BATCH, FEWEST_STEPS, MOST_STEPS))
    order = np.concatenate([rng.permutation(lists) for _ in range(steps * BATCH // len(lists) + 1)])
    for step, batch in enumerate(order[: steps * BATCH].reshape(steps, BATCH)):
        signals = examples.signals[batch]
        if len(columns) < signals.shape[2]:
            signals = signals.take(columns, axis=2)
        signals -= centre
        signals *= gain
        slopes = gradient(
            network, Examples(signals, examples.hits[batch], examples.log_weights[batch])
        )
        pulls = network._replace(direct=network.direct - prior, offsets=np.zeros(units, np.float32))
        total = [
            float(per_hit) * slope + float(penalty) * pull
            for slope, pull in zip(slopes, pulls, strict=True)
        ]
        adam.step(total, RATE * min(1, 2 * (1 - step / steps)))
    hidden = network.hidden * gain  # back to the signals as the kernel gives them
    return Network(network.direct * gain, hidden, network.offsets - hidden @ centre, network.outer)


def gradient(network: Network, batch: Examples) -> Network:
    """Of minus the sum of the hits' log chances."""
    x = batch.signals.reshape(-1, batch.signals.shape[2])
    active = x @ network.hidden.T
    active += network.offsets
    np.maximum(active, 0, out=active)
    scores = (x @ network.direct + active @ network.outer).reshape(batch.hits.shape)
    expected = chances(scores + batch.log_weights) * batch.hits.sum(
        axis=1, keepdims=True, dtype=x.dtype
    )
    slopes = (expected - batch.hits).ravel()
    slopes[np.abs(slopes) < 1e-20] = 0  # products with these would be denormal, and slow
    outer = slopes @ active
    np.multiply(active > 0, slopes[:, None], out=active)
    offsets = np.ones_like(slopes) @ active * network.outer
    return Network(slopes @ x, active.T @ x * network.outer[:, None], offsets, outer)


class _Adam:
    """Kingma and Ba (2015). It changes the arrays in place."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays, self.steps = arrays, 0
        self.means, self.squares = ([np.zeros_like(array) for array in arrays] for _ in range(2))

    def step(self, slopes: Sequence[np.ndarray], rate: float) -> None:
        self.steps += 1
        rate *= (1 - 0.99**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        for array, slope, mean, square in zip(
            self.arrays, slopes, self.means, self.squares, strict=True
        ):
            mean += 0.1 * (slope - mean)
            square += 0.01 * (slope * slope - square)
            array -= rate * mean / (np.sqrt(square) + 1e-8)
