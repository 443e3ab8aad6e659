"""The re-ranker: a linear model plus one small hidden layer, trained with a softmax loss."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np

import adacf._core as core

UNITS = 32  # the core trains them in multiples of 32
BATCH, LEARNING_RATE = 48, 0.01  # of Adam; it falls to 0 over the second half
EPOCHS, FEWEST_STEPS, MOST_STEPS = 10, 100, 1200
# L2 regularization towards the candidates' own order, stronger where hits are few.
LEAST_REGULARIZATION, REGULARIZATION_HITS = 2e-4, 10.0
# More of it for the hidden layer's weights of features by which it could memorize single items.
ITEM_REGULARIZATION = 0.01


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

    features: (
        np.ndarray
    )  # users x candidates x features, in float16: they fill most of a fit's memory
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
    least_spread: float = 0.0,
    item_columns: Sequence[int] = (),
) -> Network:
    """Maximize the log-likelihood of the hits of these `users`, from these feature `columns`."""
    rng, width = np.random.default_rng(seed), examples.features.shape[2]
    sample = examples.features[rng.choice(users, 200)].reshape(-1, width).astype(np.float32)
    centre, spread, gain = sample.mean(axis=0), sample.std(axis=0), np.zeros(width, np.float32)
    gain[columns] = ((spread > 1e-3) / np.maximum(spread + 1e-9, least_spread))[columns]
    # The weights are learned for standardized features. This turns them into weights of the given
    # ones; a last row holds the offsets.
    to_given = np.eye(width + 1, dtype=np.float32) * np.append(gain, np.float32(1))
    to_given[-1, :-1] = -centre * gain
    hits = examples.hits[users].sum()
    per_hit = float(len(users) / hits / BATCH)

    weights, prior, regularization, gradient = np.zeros(
        (4, width + (width + 2) * units), np.float32
    )

    def parts(flat: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        direct, hidden, outer = np.split(flat, [width, len(flat) - units])
        return direct, hidden.reshape(width + 1, units), outer

    (direct, hidden, outer), slopes = parts(weights), parts(gradient)
    weights[position] = prior[position] = -0.5
    hidden[columns] = rng.standard_normal((units, len(columns))).T / len(columns) ** 0.5
    regularization[:] = max(LEAST_REGULARIZATION, REGULARIZATION_HITS / hits)
    parts(regularization)[1][list(item_columns)] += ITEM_REGULARIZATION
    parts(regularization)[1][-1] = 0

    adam = _Adam(weights)
    lists = examples.features.reshape(-1, width).view(np.uint16), *examples[1:]
    steps = int(np.clip(EPOCHS * len(users) // BATCH, min(FEWEST_STEPS, most_steps), most_steps))
    order = np.concatenate([rng.permutation(users) for _ in range(steps * BATCH // len(users) + 1)])
    for step, batch in enumerate(order[: steps * BATCH].astype(np.int32).reshape(steps, BATCH)):
        found = core.reranker_gradient(*lists, batch, direct * gain, to_given @ hidden, outer)
        slopes[0][:], slopes[1][:], slopes[2][:] = found[0] * gain, to_given.T @ found[1], found[2]
        total = per_hit * gradient + regularization * (weights - prior)
        adam.step(total, LEARNING_RATE * min(1, 2 * (1 - step / steps)))
    hidden = to_given @ hidden
    return Network((direct * gain)[columns], hidden[columns].T.copy(), hidden[-1], outer)


class _Adam:
    """Kingma and Ba (2015). It changes the weights in place."""

    def __init__(self, weights: np.ndarray) -> None:
        self.weights, self.steps = weights, 0
        self.mean, self.square = np.zeros((2, len(weights)), weights.dtype)

    def step(self, gradient: np.ndarray, learning_rate: float) -> None:
        self.steps += 1
        learning_rate *= (1 - 0.99**self.steps) ** 0.5 / (1 - 0.9**self.steps)
        self.mean += 0.1 * (gradient - self.mean)
        self.square += 0.01 * (gradient * gradient - self.square)
        self.weights -= learning_rate * self.mean / (np.sqrt(self.square) + 1e-8)
