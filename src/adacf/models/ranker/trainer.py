"""Fitting RankingCF: the examples, the trials on validation users, and the final networks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse as sp

from adacf.models.ranker.content_index import Catalogue
from adacf.models.ranker.events import Events
from adacf.models.ranker.examples import Fold, TrainingExamples, folds, joined, training_examples
from adacf.models.ranker.features import FeatureSet
from adacf.models.ranker.folds import Goal, event_folds
from adacf.models.ranker.histories import Rows
from adacf.models.ranker.item_graph import BANDS, CORE_BANDS, Graph, band_edges, build_graph
from adacf.models.ranker.network import Network
from adacf.models.ranker.network_trainer import Mapper, Trainer
from adacf.native.pool import Pool
from adacf.native.threads import blas_threads


class Fitted(NamedTuple):
    graph: Graph
    networks: list[Network]  # for each kind of history
    curve: list[dict[str, float]]
    validation: dict[str, float]


@dataclass(frozen=True)
class Fitter:
    seed: int | None
    threads: int
    without: str | None
    threshold: float  # a held-out value above it is relevant
    # The caller's validation items, by user. They hold no new items to learn from, so with a
    # catalogue the examples come from the training rows all the same.
    relevant: sp.csr_array | None
    catalogue: Catalogue | None = None

    def on_pairs(self, rows: Rows, values: np.ndarray, is_twofold: bool) -> Fitted:
        """`is_twofold` asks for a second network, for histories that come without times."""
        rng, network_seed, seed = self._seeds()
        edges = band_edges(rows)

        def whole(threads: int, _: int) -> Graph:
            return build_graph(rows, edges, seed, threads, self.catalogue)

        with _workers(self.threads) as each:
            if self._has_examples:
                graph = whole(self.threads, 0)
                examples = training_examples(graph, rows, self.relevant, seed, self.threads)
            else:
                plan = folds(rows, values > self.threshold, edges, rng, self.catalogue)
                *parts, graph = self._run(plan, each, whole)
                examples = joined(parts)
                del parts
            trainer = Trainer(
                examples, FeatureSet.of(rows, graph), BANDS, network_seed, self.without
            )
            return self._trained(graph, [trainer, *[trainer.untimed()] * is_twofold], each)

    def on_events(self, events: Events, goal: Goal) -> Fitted | None:
        """None if order is all that the events are for, and validation finds no use in it."""
        rng, network_seed, seed = self._seeds()
        edges = band_edges(events.pairs(goal.timed))
        features = FeatureSet(
            events.strengths is not None,
            goal.timed,
            goal.ordered,
            goal.repeats,
            self.catalogue is not None,
        )
        with _workers(self.threads) as each:
            graph = None
            if self._has_examples:
                graph = goal.graph(events, edges, seed, self.threads)
                examples = training_examples(graph, events, self.relevant, seed, self.threads)
            else:
                plan = event_folds(events, goal, self.threshold, edges, rng)
                examples = joined(self._run(plan, each))
            trainer = Trainer(examples, features, BANDS, network_seed, self.without)
            is_optional = not goal.repeats and self.without is None
            if is_optional and not trainer.gains_from_order(BANDS, each):
                return None
            return self._trained(
                graph or goal.graph(events, edges, seed, self.threads), [trainer], each
            )

    def _seeds(self) -> tuple[np.random.Generator, int, int]:
        rng = np.random.default_rng(self.seed)
        return rng, int(rng.integers(2**31)), int(rng.integers(2**31))

    @property
    def _has_examples(self) -> bool:
        return self.relevant is not None and self.catalogue is None

    def _run(self, plan: list[Fold], each: Mapper, *more: Callable[[int, int], Any]) -> list[Any]:
        """The further tasks have no candidates to make, so the folds may use their cores."""
        tasks = [*plan, *more]
        shares = max(1, self.threads // len(tasks)), -(-self.threads // len(plan))
        return list(each(lambda task: task(*shares), tasks))

    def _trained(self, graph: Graph, trainers: list[Trainer], each: Mapper) -> Fitted:
        choices = [bands for bands in range(CORE_BANDS, BANDS + 1) if graph.edges[bands]]
        trials = trainers[0].trials([0] if self.without == "bands" else choices, each)
        best = min(trials, key=lambda trial: trial.loss)
        networks = [trainer.final(best.bands, each) for trainer in trainers]
        curve = [
            {"step": n, "rank": int(graph.edges[t.bands]), **t.scores}
            for n, t in enumerate(trials, 1)
        ]
        examples: TrainingExamples = trainers[0].examples
        validation = {"count": int(examples.relevant.sum()), **best.scores}
        return Fitted(
            graph.with_bands(best.bands).rounded(),
            networks,
            curve,
            validation | trainers[0].popular_scores(),
        )


@contextmanager
def _workers(threads: int) -> Iterator[Mapper]:
    """Whole tasks side by side, each with BLAS on one thread, so that results never differ."""
    with blas_threads(1):
        if threads == 1:
            yield map
            return
        with Pool(threads) as pool:
            yield pool.map
