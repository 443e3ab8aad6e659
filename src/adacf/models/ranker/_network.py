"""The re-ranker: a linear model plus one small hidden layer, trained with a softmax loss."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

UNITS = 32
BATCH, LEARNING_RATE = 48, 0.01  # of Adam; it falls to 0 over the second half
EPOCHS, FEWEST_STEPS, MOST_STEPS = 10, 100, 600
# L2 regularization towards the candidates' own order, stronger where hits are few.
LEAST_REGULARIZATION, REGULARIZATION_HITS = 1e-3, 10.0


class Network(NamedTuple):
    """score = direct . x + outer . max(0, hidden x + offsets)"""

    direct: np.ndarray
    hidden: np.ndarray
    offsets: np.ndarray
    outer: np.ndarray

    @classmethod
    def unlearned(cls, features: int, position: int) -> Self:
        """Keeps the candidates' order. `position` is the column of the log of their position."""
        direct, none = np.zeros(features, np.float32), np.zeros(0, np.float32)
        direct[position] = -1
        return cls(direct, np.zeros((0, features), np.float32), none, none)

    @classmethod
    def mean(cls, members: Sequence["Network"]) -> Self:
        direct, hidden, offsets, outer = zip(*members, strict=True)
        share = np.float32(1 / len(members))
        return cls(
            np.mean(direct, axis=0), np.vstack(hidden), np.hstack(offsets), share * np.hstack(outer)
        )

    def widened(self, columns: np.ndarray, features: int) -> Self:
        """With its weights in these columns of so many, and none in the others."""
        direct, hidden = (
            np.zeros(features, np.float32),
            np.zeros((len(self.hidden), features), np.float32),
        )
        direct[columns], hidden[:, columns] = self.direct, self.hidden
        return self._replace(direct=direct, hidden=hidden)

    def scores(self, features: np.ndarray) -> np.ndarray:
        return (
            features @ self.direct
            + np.maximum(features @ self.hidden.T + self.offsets, 0) @ self.outer
        )


class Examples(NamedTuple):
    """Each user's candidates, or a sample of them, with the hits."""

    features: np.ndarray  # users x candidates x features
    hits: np.ndarray
    log_weights: np.ndarray  # of how many candidates each stands for; very low for padding


def softmax(scores: np.ndarray) -> np.ndarray:
    shares = np.exp(scores - scores.max(axis=-1, keepdims=True))
    return shares / shares.sum(axis=-1, keepdims=True)


def fit_network(
    examples: Examples,
    users: np.ndarray,
    columns: np.ndarray,
    position: int,
    units: int,
    seed: Sequence[int],
    most_steps: int = MOST_STEPS,
    least_regularization: float = LEAST_REGULARIZATION,
) -> Network:
    """Maximize the log-likelihood of the hits of these `users`, from these feature `columns`."""
    rng = np.random.default_rng(seed)
    sample = examples.features[rng.choice(users, 500)][..., columns]
    centre, spread = sample.mean(axis=(0, 1), dtype=float), sample.std(axis=(0, 1), dtype=float)
    centre, gain = centre.astype(np.float32), ((spread > 1e-3) / (spread + 1e-9)).astype(np.float32)
    hits = examples.hits[users].sum()
    regularization = max(least_regularization, REGULARIZATION_HITS / hits)
    per_hit = len(users) / hits / BATCH
    prior = np.float32(-0.5) * (columns == position)
    hidden = rng.standard_normal((units, len(columns)), np.float32) / np.float32(
        len(columns) ** 0.5
    )
    network = Network(prior.copy(), hidden, *np.zeros((2, units), np.float32))
    adam = _Adam(network)
    steps = int(np.clip(EPOCHS * len(users) // BATCH, FEWEST_STEPS, most_steps))
    order = np.concatenate([rng.permutation(users) for _ in range(steps * BATCH // len(users) + 1)])
    for step, batch in enumerate(order[: steps * BATCH].reshape(steps, BATCH)):
        features = examples.features[batch]
        if len(columns) < features.shape[2]:
            features = features.take(columns, axis=2)
        features -= centre
        features *= gain
        gradients = gradient(
            network, Examples(features, examples.hits[batch], examples.log_weights[batch])
        )
        from_prior = network._replace(
            direct=network.direct - prior, offsets=np.zeros(units, np.float32)
        )
        total = [
            float(per_hit) * of_loss + float(regularization) * of_norm
            for of_loss, of_norm in zip(gradients, from_prior, strict=True)
        ]
        adam.step(total, LEARNING_RATE * min(1, 2 * (1 - step / steps)))
    hidden = network.hidden * gain  # back to the features as the kernel gives them
    return Network(network.direct * gain, hidden, network.offsets - hidden @ centre, network.outer)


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


class _Adam:
    """Kingma and Ba (2015). It changes the arrays in place."""

    def __init__(self, arrays: Sequence[np.ndarray]) -> None:
        self.arrays, self.steps = arrays, 0
        self.means, self.squares = ([np.zeros_like(array) for array in arrays] for _ in range(2))

    def step(self, gradients: Sequence[np.ndarray], learning_rate: float) -> None:
        self.steps += 1
        learning_rate *= (1 - 0.99**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        for array, grad, mean, square in zip(
            self.arrays, gradients, self.means, self.squares, strict=True
        ):
            mean += 0.1 * (grad - mean)
            square += 0.01 * (grad * grad - square)
            array -= learning_rate * mean / (np.sqrt(square) + 1e-8)
