"""TrainingData the re-ranker, and choosing the rank on validation users."""

import re
from collections.abc import Callable, Iterable, Sequence
from copy import copy
from typing import Any, NamedTuple

import numpy as np

from adacf.evaluation.metrics import TopN
from adacf.evaluation.metrics.ndcg import ndcg
from adacf.evaluation.metrics.recall import recall
from adacf.evaluation.top_n import mean_of
from adacf.models.ranker.examples import LENGTH, TrainingExamples
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.network import (
    LEAST_REGULARIZATION,
    MOST_STEPS,
    UNITS,
    Network,
    fit_network,
    softmax,
)

FEWEST_USERS = 20  # with a hit; below this, nothing is learned
# Rows held out at random have neighbours from the same sitting, which a user's future has not, so
# a network that learns from them trusts close pairs too much. The GF-CF score tempers that.
GFCF_WEIGHT = 0.5
MEMBERS = 2  # networks whose scores are averaged
# Order and content add many features, so final networks train longer, and trials less.
ORDER_STEPS, ORDER_TRIAL_STEPS, ORDER_REGULARIZATION = 1200, 300, 2e-4
# A new item may be unlike all known ones, so a feature that hardly varies is not scaled up further.
LEAST_SPREAD = 0.5
LEAST_ORDER_GAIN = 0.02  # in the log-likelihood of a hit
# The features that an ablation takes out. The candidates' position holds their order too.
ABLATED = {
    "order": "order_|log_position",
    "transitions": "order_(log|share|two)",
    "context": "order_(context|sharp)",
    "repeats": "^seen|repeat_|log_interval",
}
OF_TIME = "seen_(lately|recently|share_since|age|elapsed)|interval|log_last|log_span"  # of events
OF_DESCRIPTION = "content_(appeal|log_|top_cosine|near_log)"  # the same for every user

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
        self.units, self.without = 0 if without == "network" else UNITS, without
        self._used, self._members = features, MEMBERS
        self._fitted: dict[tuple[int, int, str | None], Network] = {}

    def trials(self, choices: Sequence[int], each: Mapper) -> list[Trial]:
        """A network for each number of bands, which has not seen the validation users."""
        users = np.flatnonzero(~self.examples.is_validation)
        return list(each(lambda bands: self._validated(bands, self._fit(bands, users, 0)), choices))

    def final(self, bands: int, each: Mapper) -> Network:
        users = np.arange(len(self.examples.is_validation))
        return Network.mean(
            list(each(lambda member: self._fit(bands, users, member), range(1, self._members + 1)))
        )

    def untimed(self) -> "Trainer":
        """For histories that come without times: the same examples, less the features of time."""
        trainer = copy(self)
        trainer._used, trainer._fitted = self.features._replace(timed=False), {}
        trainer._members = 1  # it is seldom asked
        return trainer

    def gains_from_order(self, bands: int, each: Mapper) -> bool:
        """Whether the order's features help the validation users, by two standard errors."""
        users = np.flatnonzero(~self.examples.is_validation)
        hits = self.examples.validation.hits
        if not self.learns or np.count_nonzero(hits.any(axis=1)) < FEWEST_USERS:
            return True

        def losses(without: str | None) -> np.ndarray:
            scores = self._validation_scores(bands, self._fit(bands, users, 0, without))
            return -(np.log(softmax(scores) + 1e-30) * hits).sum(axis=1)[hits.any(axis=1)]

        ordered, unordered = each(losses, [None, "order"])
        gains = unordered - ordered
        return bool(
            gains.mean()
            > max(LEAST_ORDER_GAIN * hits.sum() / len(gains), 2 * gains.std() / len(gains) ** 0.5)
        )

    def popular_scores(self) -> dict[str, float]:
        return {
            f"popular_{name}": v for name, v in self._scores(self.examples.popular_hits).items()
        }

    def _columns(self, bands: int) -> dict[str, int]:
        """The features of a model with that many bands, and where the examples have them."""
        every = self.features.layout(self.bands).names
        return {name: every.index(name) for name in self._used.layout(bands).names}

    def _fit(
        self, bands: int, users: np.ndarray, member: int, without: str | None = None
    ) -> Network:
        """The member 0 is a trial."""
        if (key := (bands, member, without)) in self._fitted:
            return self._fitted[key]
        columns = self._columns(bands)
        names, ablated = list(columns), ABLATED.get(without or self.without or "", "$^")
        if not self.learns:
            return Network.unlearned(len(names), names.index("log_position"))
        if self.features.repeats and not self.features.timed:
            ablated += f"|{OF_TIME}"
        used = np.flatnonzero([not re.search(ablated, name) for name in names])
        is_rich = self.features.ordered or self.features.described
        network = fit_network(
            self.examples.sampled,
            users,
            np.array([*columns.values()])[used],
            columns["log_position"],
            self.units,
            (self.seed, member),
            (ORDER_STEPS if member else ORDER_TRIAL_STEPS) if is_rich else MOST_STEPS,
            ORDER_REGULARIZATION if is_rich else LEAST_REGULARIZATION,
            LEAST_SPREAD * self.features.described,
            [place for name, place in columns.items() if re.search(OF_DESCRIPTION, name)],
        ).widened(used, len(names))
        is_plain = not (self.features.timed or self.features.repeats)
        network.direct[names.index("log_gfcf")] += GFCF_WEIGHT * is_plain
        self._fitted[key] = network
        return network

    def _validation_scores(self, bands: int, network: Network) -> np.ndarray:
        features, _, log_weights = self.examples.validation
        whole = network.widened(np.array([*self._columns(bands).values()]), features.shape[2])
        parts = np.array_split(features, 1 + len(features) // 100)
        return np.concatenate([whole.scores(part) for part in parts]) + log_weights

    def _validated(self, bands: int, network: Network) -> Trial:
        scores, hits = self._validation_scores(bands, network), self.examples.validation.hits
        loss = -np.log(softmax(scores)[hits] + 1e-30).sum(dtype=float)
        best = np.argsort(-scores, axis=1, kind="stable")[:, :LENGTH]
        return Trial(bands, float(loss), self._scores(np.take_along_axis(hits, best, axis=1)))

    def _scores(self, hits: np.ndarray) -> dict[str, float]:
        top = TopN(LENGTH, np.empty((0, 0)), hits, self.examples.relevant, np.empty(0))
        return {"ndcg": mean_of(ndcg(top)), "recall": mean_of(recall(top))}
