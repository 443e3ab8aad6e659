"""Training the re-ranker, and choosing the rank on validation users."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from adacf.evaluation._top_n import mean_of
from adacf.evaluation.metrics import TopN
from adacf.evaluation.metrics.ndcg import ndcg
from adacf.evaluation.metrics.recall import recall
from adacf.models.ranker._candidates import FeatureSet
from adacf.models.ranker._examples import LENGTH, TrainingExamples
from adacf.models.ranker._network import UNITS, Network, fit_network, softmax

FEWEST_USERS = 20  # with a hit; below this, nothing is learned
# Rows held out at random have neighbours from the same sitting, which a user's future has not, so
# a network that learns from them trusts close pairs too much. The GF-CF score tempers that.
GFCF_WEIGHT = 0.5
MEMBERS = 2  # networks whose scores are averaged

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Trial(NamedTuple):
    bands: int
    loss: float  # on the validation users, as are the scores
    scores: dict[str, float]


class Trainer:
    def __init__(
        self,
        examples: TrainingExamples,
        features: FeatureSet,
        bands: int,
        seed: int,
        without: str | None,
    ) -> None:
        self.examples, self.features, self.bands, self.seed = examples, features, bands, seed
        self.learns = without != "learning" and (~examples.is_validation).sum() >= FEWEST_USERS
        self.units = 0 if without == "network" else UNITS

    def trials(self, choices: Sequence[int], each: Mapper) -> list[Trial]:
        """A network for each number of bands, which has not seen the validation users."""
        users = np.flatnonzero(~self.examples.is_validation)
        return list(each(lambda bands: self._validated(bands, self._fit(bands, users, 0)), choices))

    def final(self, bands: int, each: Mapper) -> Network:
        users = np.arange(len(self.examples.is_validation))
        return Network.mean(
            list(each(lambda member: self._fit(bands, users, member), range(1, MEMBERS + 1)))
        )

    def popular_scores(self) -> dict[str, float]:
        return {
            f"popular_{name}": v for name, v in self._scores(self.examples.popular_hits).items()
        }

    def _columns(self, bands: int) -> dict[str, int]:
        """The features of a model with that many bands, and where the examples have them."""
        every = self.features.layout(self.bands).names
        return {name: every.index(name) for name in self.features.layout(bands).names}

    def _fit(self, bands: int, users: np.ndarray, member: int) -> Network:
        columns = self._columns(bands)
        names, kept = list(columns), np.array([*columns.values()])
        if not self.learns:
            return Network.unlearned(len(names), names.index("log_position"))
        network = fit_network(
            self.examples.sampled,
            users,
            kept,
            columns["log_position"],
            self.units,
            (self.seed, member),
        )
        network.direct[names.index("log_gfcf")] += 0 if self.features.timed else GFCF_WEIGHT
        return network

    def _validated(self, bands: int, network: Network) -> Trial:
        features, hits, log_weights = self.examples.validation
        kept = list(self._columns(bands).values())
        parts = np.array_split(features, 1 + len(features) // 100)
        scores = np.concatenate([network.scores(part[..., kept]) for part in parts]) + log_weights
        loss = -np.log(softmax(scores)[hits] + 1e-30).sum(dtype=float)
        best = np.argsort(-scores, axis=1, kind="stable")[:, :LENGTH]
        return Trial(bands, float(loss), self._scores(np.take_along_axis(hits, best, axis=1)))

    def _scores(self, hits: np.ndarray) -> dict[str, float]:
        top = TopN(LENGTH, np.empty((0, 0)), hits, self.examples.relevant, np.empty(0))
        return {"ndcg": mean_of(ndcg(top)), "recall": mean_of(recall(top))}
