"""Histories that ask for recommendations, with the weights of their entries."""

from typing import NamedTuple

import numpy as np

from adacf.models.ranker.histories import Histories


class Queries(NamedTuple):
    histories: Histories  # of the same kind as those that the model learned from
    pairs: Histories
    weightings: dict[str, np.ndarray]  # each has a weight for each entry of the pairs
    biases: np.ndarray | None  # by history: how much higher than usual it rates

    def one(self, number: int) -> "Queries":
        entries, place = slice(*self.pairs.offsets[number : number + 2]), np.array([number])
        return Queries(
            self.histories.select(place),
            self.pairs.select(place),
            {name: weights[entries] for name, weights in self.weightings.items()},
            None if self.biases is None else self.biases[place],
        )

    def entry_weights(self) -> np.ndarray:
        """An entry counts in full from the mean rating up, and the less, the lower it is."""
        strengths = self.pairs.strengths
        liking = 1 if strengths is None else np.exp(np.minimum(strengths, 0) * 2)
        return self.weightings["damped"] * liking
