"""Training the re-ranker, and choosing the rank on validation users."""

import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from adacf.evaluation.metrics import TopN
from adacf.evaluation.metrics.ndcg import ndcg
from adacf.evaluation.metrics.recall import recall
from adacf.evaluation.top_n import mean_of
from adacf.models.ranker.examples import LENGTH, TrainingExamples
from adacf.models.ranker.features import Layout
from adacf.models.ranker.groups import ABLATIONS
from adacf.models.ranker.item_graph import BANDS
from adacf.models.ranker.network import (
    MOST_STEPS,
    UNITS,
    Network,
    fit_network,
    softmax,
)

FEWEST_USERS = 20  # with a hit; below this, nothing is learned
# Rows held out at random have neighbours from the same sitting, which a user's future has not, so
# a network that learns from them trusts close pairs too much. A linear model's score tempers
# that: the first of these that the model has.
TEMPERING = {"regression_log": 0.7, "log_gfcf": 0.5}
TRIAL_STEPS = 300  # only to choose by
LEAST_ORDER_GAIN = 0.02  # in the log-likelihood of a hit

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Trial(NamedTuple):
    bands: int
    loss: float  # on the validation users, as are the scores
    scores: dict[str, float]


class NetworkTrainer:
    def __init__(
        self,
        examples: TrainingExamples,
        layout: Layout,
        is_random_split: bool,
        seed: int,
        without: str | None,
    ) -> None:
        self.examples, self.layout, self.seed, self.without = examples, layout, seed, without
        self._is_random_split = is_random_split
        self._trial_users = np.flatnonzero(~examples.is_validation)
        self._learns = without != "learning" and len(self._trial_users) >= FEWEST_USERS
        self._trials: dict[tuple[int, str | None], Network] = {}

    def trials(self, choices: Sequence[int], each: Mapper) -> list[Trial]:
        """A network for each number of bands, which has not seen the validation users."""
        return list(each(lambda bands: self._validated(bands, self._trial(bands)), choices))

    def final(self, layout: Layout, bands: int, members: int, each: Mapper) -> Network:
        """On all users, for histories of a layout whose features the examples have."""
        users = np.arange(len(self.examples.is_validation))

        def member(number: int) -> Network:
            return self._fit(layout, bands, users, number, self.without)

        return Network.mean(list(each(member, range(1, members + 1))))

    def gains_from_order(self, each: Mapper) -> bool | None:
        """Whether the order's features help the validation users, by two standard errors.

        None if they are too few to tell.
        """
        hits = self.examples.validation.hits
        if not self._learns or np.count_nonzero(hits.any(axis=1)) < FEWEST_USERS:
            return None

        def losses(without: str | None) -> np.ndarray:
            scores = self._validation_scores(BANDS, self._trial(BANDS, without))
            return -(np.log(softmax(scores) + 1e-30) * hits).sum(axis=1)[hits.any(axis=1)]

        ordered, unordered = each(losses, [None, "order"])
        gains = unordered - ordered
        least, error = LEAST_ORDER_GAIN * hits.sum() / len(gains), gains.std() / len(gains) ** 0.5
        return bool(gains.mean() > max(least, 2 * error))

    def baseline_scores(self) -> dict[str, float]:
        return {
            f"{name}_{metric}": score
            for name, hits in self.examples.baseline_hits.items()
            for metric, score in self._scores(hits, name.startswith("new_")).items()
        }

    def new_item_scores(self, bands: int) -> dict[str, float]:
        """Of a trial with repeats, on the items that are new to each user."""
        features, hits, _ = self.examples.validation
        is_seen = features[..., self.layout.names(BANDS).index("seen")] > 0
        scores = np.where(is_seen, -np.inf, self._validation_scores(bands, self._trial(bands)))
        found = self._scores(_first_hits(scores, hits & ~is_seen), new_only=True)
        return {f"new_{metric}": score for metric, score in found.items()}

    def _columns(self, layout: Layout, bands: int) -> dict[str, int]:
        """The features of a model with that many bands, and where the examples have them."""
        every = self.layout.names(BANDS)
        return {name: every.index(name) for name in layout.names(bands)}

    def _trial(self, bands: int, without: str | None = None) -> Network:
        if (key := (bands, without)) not in self._trials:
            without = without or self.without
            self._trials[key] = self._fit(self.layout, bands, self._trial_users, 0, without)
        return self._trials[key]

    def _fit(
        self, layout: Layout, bands: int, users: np.ndarray, member: int, without: str | None
    ) -> Network:
        """The member 0 is a trial."""
        columns, groups = self._columns(layout, bands), layout.groups
        names = list(columns)
        if not self._learns:
            return Network.unlearned(len(names), names.index("log_position"))
        left_out = [ABLATIONS.get(without or "")]
        if not layout.timed:
            left_out += [group.time_features for group in groups]
        used = np.flatnonzero([not _matches(left_out, name) for name in names])
        memorizable = [group.memorizable for group in groups]
        network = fit_network(
            self.examples.sampled,
            users,
            columns=np.array([*columns.values()])[used],
            position=columns["log_position"],
            units=0 if without == "network" else UNITS,
            seed=(self.seed, member),
            most_steps=MOST_STEPS if member else TRIAL_STEPS,
            least_spread=max(group.least_spread for group in groups),
            item_columns=[place for name, place in columns.items() if _matches(memorizable, name)],
        ).widened(used, len(names))
        if self._is_random_split:
            linear = next(name for name in TEMPERING if name in names)
            network.direct[names.index(linear)] += TEMPERING[linear]
        return network

    def _validation_scores(self, bands: int, network: Network) -> np.ndarray:
        features, _, log_weights = self.examples.validation
        columns = self._columns(self.layout, bands)
        whole = network.widened(np.array([*columns.values()]), features.shape[2])
        parts = np.array_split(features, 1 + len(features) // 16)
        return (
            np.concatenate([whole.scores(part.astype(np.float32)) for part in parts]) + log_weights
        )

    def _validated(self, bands: int, network: Network) -> Trial:
        scores, hits = self._validation_scores(bands, network), self.examples.validation.hits
        loss = -np.log(softmax(scores)[hits] + 1e-30).sum(dtype=float)
        return Trial(bands, float(loss), self._scores(_first_hits(scores, hits)))

    def _scores(self, hits: np.ndarray, new_only: bool = False) -> dict[str, float]:
        relevant = self.examples.relevant_new if new_only else self.examples.relevant
        top = TopN(
            LENGTH, np.empty((0, 0)), hits[relevant > 0], relevant[relevant > 0], np.empty(0)
        )
        return {"ndcg": mean_of(ndcg(top)), "recall": mean_of(recall(top))}


def _first_hits(scores: np.ndarray, hits: np.ndarray) -> np.ndarray:
    best = np.argsort(-scores, axis=1, kind="stable")[:, :LENGTH]
    return np.take_along_axis(hits, best, axis=1)


def _matches(patterns: Sequence[str | None], name: str) -> bool:
    return any(re.search(pattern, name) for pattern in patterns if pattern)
