"""From a lesson to a rank and a network."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from adacf.evaluation._top_n import mean_of
from adacf.evaluation.metrics import TopN
from adacf.evaluation.metrics.ndcg import ndcg
from adacf.evaluation.metrics.recall import recall
from adacf.models.ranker.lessons import LENGTH, Lesson
from adacf.models.ranker.network import UNITS, Network, chances, fit_network
from adacf.models.ranker.signals import Columns

FEWEST_LISTS = 20  # with a hit; below this, nothing is learned
# Rows held out at random have neighbours from the same sitting, which a user's future has not, so
# a network that learns from them trusts close pairs too much. The plain score tempers that.
PLAIN_WEIGHT = 0.5
MEMBERS = 2  # networks whose scores are averaged

Mapper = Callable[[Callable[[Any], Any], Iterable[Any]], Iterable[Any]]


class Trial(NamedTuple):
    bands: int
    loss: float  # on the judged lists, as are the scores
    scores: dict[str, float]


class Teacher:
    def __init__(
        self, lesson: Lesson, columns: Columns, bands: int, seed: int, without: str | None
    ) -> None:
        self.lesson, self.columns, self.bands, self.seed = lesson, columns, bands, seed
        self.learns = without != "learning" and (~lesson.apart).sum() >= FEWEST_LISTS
        self.units = 0 if without == "network" else UNITS

    def trials(self, choices: Sequence[int], each: Mapper) -> list[Trial]:
        """A network for each number of bands, which has not seen the judged users' lists."""
        lists = np.flatnonzero(~self.lesson.apart)
        return list(each(lambda bands: self._judged(bands, self._fit(bands, lists, 0)), choices))

    def final(self, bands: int, each: Mapper) -> Network:
        lists = np.arange(len(self.lesson.apart))
        return Network.mean(
            list(each(lambda member: self._fit(bands, lists, member), range(1, MEMBERS + 1)))
        )

    def popular_scores(self) -> dict[str, float]:
        return {f"popular_{name}": v for name, v in self._scores(self.lesson.popular_hits).items()}

    def _kept(self, bands: int) -> np.ndarray:
        return self.columns.of_bands(bands, self.bands, self.lesson.sampled.signals.shape[2])

    def _fit(self, bands: int, lists: np.ndarray, member: int) -> Network:
        kept = self._kept(bands)
        if not self.learns:
            return Network.unlearned(len(kept), self.columns.band(bands))
        place = self.columns.band(self.bands)
        network = fit_network(
            self.lesson.sampled, lists, kept, place, self.units, (self.seed, member)
        )
        network.direct[self.columns.band(bands) + 1] += 0 if self.columns.timed else PLAIN_WEIGHT
        return network

    def _judged(self, bands: int, network: Network) -> Trial:
        signals, hits, log_weights = self.lesson.judged
        kept = self._kept(bands)
        parts = np.array_split(signals, 1 + len(signals) // 100)
        scores = np.concatenate([network.scores(part[..., kept]) for part in parts]) + log_weights
        loss = -np.log(chances(scores)[hits] + 1e-30).sum(dtype=float)
        best = np.argsort(-scores, axis=1, kind="stable")[:, :LENGTH]
        return Trial(bands, float(loss), self._scores(np.take_along_axis(hits, best, axis=1)))

    def _scores(self, hits: np.ndarray) -> dict[str, float]:
        top = TopN(LENGTH, np.empty((0, 0)), hits, self.lesson.wanted, np.empty(0))
        return {"ndcg": mean_of(ndcg(top)), "recall": mean_of(recall(top))}
