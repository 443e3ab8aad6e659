"""`RankingCF`. docs/ranking-cf.md explains the method."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.evaluation._top_n import relevance_threshold
from adacf.models.base import OnStep, Recommender
from adacf.models.lookup import History
from adacf.models.ranker._candidates import FeatureSet, Queries, candidates, make_queries
from adacf.models.ranker._examples import TrainingExamples, folds, joined, training_examples
from adacf.models.ranker._gfcf import contributions, gfcf_scores, similarities
from adacf.models.ranker._graph import BANDS, CORE_BANDS, Graph, band_edges, build_graph
from adacf.models.ranker._network import Network, softmax
from adacf.models.ranker._rows import Rows
from adacf.models.ranker._trainer import Mapper, Trainer
from adacf.models.ranking import Choice, Listed
from adacf.models.training import Scale, Training
from adacf.native.pool import Pool
from adacf.native.threads import blas_threads, thread_count
from adacf.ratings.table import Ratings

PARTS = ("bands", "network", "learning", "ratings", "times")
MEANINGS = ("interactions", "counts", "ratings")
USERS_PER_BATCH = 4096


class RankingCF(Recommender):
    """Top-N recommendations from interactions, counts or ratings, with nothing to tune.

    It has two stages. Item-kNN generates 256 candidates for each user, and a small neural network
    re-ranks them, by features from the neighbours and from the spectral bands of an SVD. Its rank
    and weights are chosen on held-out rows. A score is the item's softmax probability among the
    candidates. Recommendations depend on the history alone, and an empty one gets the most popular
    items. A seed gives the same model on any number of threads.

    Parameters
    ----------
    seed : int or None
    threads : int, or None for every core
    without : "bands", "network", "learning", "ratings" or "times"
        Leave that part out. For ablations.

    Examples
    --------
    >>> clicks = pd.DataFrame({"user": [1, 1, 2, 2, 3, 4], "item": list("xyxyzx")})
    >>> RankingCF().fit(clicks).recommend(4)["item"].tolist()
    ['y', 'z']
    """

    kind = "ranking"
    scores = ("ndcg", "recall", "popular_ndcg", "popular_recall")
    min_ratings = 1

    def __init__(
        self, seed: int | None = 0, threads: int | None = 1, without: str | None = None
    ) -> None:
        super().__init__(seed, threads)
        if without not in (None, *PARTS):
            raise ValueError(f"without must be one of {', '.join(PARTS)}, not {without!r}")
        self.without = without

    def _learn(self, ratings: Ratings, validation: Ratings | None, on_step: OnStep) -> None:
        self._use_data(Training.of(ratings, times=self.without != "times"))
        rng = np.random.default_rng(self.seed)
        seed, timed = int(rng.integers(2**31)), self._rows.times is not None
        # A history without times needs a network of its own.
        kinds = [self._rows, self._rows.untimed()] if timed else [self._rows]
        with _workers(thread_count(self.threads)) as each:
            graph, examples = self._examples(kinds, validation, rng, each)
            trainers = [
                Trainer(each_kind, FeatureSet.of(rows), BANDS, seed, self.without)
                for each_kind, rows in zip(examples, kinds, strict=True)
            ]
            choices = [bands for bands in range(CORE_BANDS, BANDS + 1) if graph.edges[bands]]
            choices = [0] if self.without == "bands" else choices
            trials = trainers[0].trials(choices, each)
            best = min(trials, key=lambda trial: trial.loss)
            self._networks = [trainer.final(best.bands, each) for trainer in trainers]
        self._graph = graph.with_bands(best.bands)
        self.rank_ = self._graph.rank
        curve = [
            {"step": n, "rank": int(graph.edges[t.bands]), **t.scores}
            for n, t in enumerate(trials, 1)
        ]
        self.curve_ = pd.DataFrame(curve)
        self.validation_ = {"count": int(examples[0].relevant.sum()), **best.scores}
        self.validation_ |= trainers[0].popular_scores()
        for row in curve:
            on_step(row)

    def _examples(
        self, kinds: list[Rows], validation: Ratings | None, rng: np.random.Generator, each: Mapper
    ) -> tuple[Graph, list[TrainingExamples]]:
        """The graph of all training rows, and for each kind of history what was held out of one."""
        data, threads, seed = self.data, thread_count(self.threads), int(rng.integers(2**31))
        edges, threshold = band_edges(kinds[0]), relevance_threshold(data.raw.data, data.meaning)
        if validation is not None:
            graph = build_graph(kinds[0], edges, seed, threads)
            relevant = self._relevant(validation, threshold)
            return graph, [
                training_examples(graph, rows, relevant, seed, threads) for rows in kinds
            ]
        plans = [folds(rows, data.raw.data > threshold, edges, rng) for rows in kinds]
        tasks: list[Callable[[int, int], Any]] = [fold for plan in plans for fold in plan]
        tasks.append(lambda share, _: build_graph(kinds[0], edges, seed, share))
        # The last task has no candidates to make, so the others may use its cores for theirs.
        shares = max(1, threads // len(tasks)), -(-threads // (len(tasks) - 1))
        done = iter(each(lambda task: task(*shares), tasks))
        examples = [joined(next(done) for _ in plan) for plan in plans]
        return next(done), examples

    def _relevant(self, validation: Ratings, threshold: float) -> sp.csr_array:
        users, items = self.index_pairs(validation)
        self.data.mind_overlap(users, items, "validation")
        kept = (
            (users >= 0)
            & (items >= 0)
            & ((validation.values > threshold) | (validation.kind != "ratings"))
        )
        return sp.csr_array(
            (np.ones(kept.sum(), bool), (users[kept], items[kept])), self.data.shape
        )

    def _use_data(self, data: Training) -> None:
        self._data, raw = data, data.raw
        self._scale = Scale.of(self._unscaled(raw.data))
        strengths = self._strengths(raw.data)
        positives = None if strengths is None else strengths[strengths > 0]
        self._usual_positive = (
            float(positives.mean()) if positives is not None and len(positives) else 0.0
        )
        items = raw.indices.astype(np.int32, copy=False)
        self._rows = Rows(raw.indptr.astype(np.int64), items, raw.shape[1], strengths, data.times)

    def _unscaled(self, values: np.ndarray) -> np.ndarray:
        if self.data.meaning != "counts":
            return values
        return np.sign(values) * np.log1p(np.abs(values))

    def _strengths(self, values: np.ndarray) -> np.ndarray | None:
        if self.data.meaning == "interactions" or self.without == "ratings":
            return None
        return np.clip(self._scale.standard(self._unscaled(values)), -10, 10).astype(np.float32)

    def _queries(self, history: History) -> Queries:
        """An item without a rating counts as a positive."""
        order = np.argsort(history.items)  # as a known user's are, so that sums round alike
        strengths = self._strengths(history.values[order])
        if strengths is not None:
            strengths = np.nan_to_num(strengths, nan=self._usual_positive)
        timed = history.times is not None and self._rows.times is not None
        times = history.times[order] if history.times is not None and timed else None
        items = history.items[order].astype(np.int32)
        return make_queries(
            self._graph, Rows(np.array([0, len(order)]), items, self._rows.width, strengths, times)
        )

    def _reranked(self, queries: Queries, threads: int = 1) -> tuple[np.ndarray, np.ndarray]:
        """Each user's candidates, best first, with the network's scores."""
        network = self._networks[-1 if queries.rows.times is None else 0]
        return candidates(self._graph, queries, network, threads)

    def _batch_size(self) -> int:
        return USERS_PER_BATCH

    def _lists(self, users: np.ndarray, choice: Choice) -> Iterator[Listed]:
        queries = make_queries(self._graph, self._rows.of(users))
        items, scores = self._reranked(queries, thread_count(self.threads))
        shares, usable = _shares(scores), (items >= 0) & choice.preferred[items]
        enough = (usable.sum(axis=1) >= choice.n) & (queries.rows.lengths > 0)
        for row, user in enumerate(users):
            if enough[row]:
                places = np.flatnonzero(usable[row])[: choice.n]
                yield Listed(items[row, places], shares[row, places])
            else:
                yield self._list_for(self.data.history(user), choice)

    def _list_for(self, history: History, choice: Choice) -> Listed:
        counts, queries = self._graph.counts, self._queries(history)
        if len(history.items) == 0:
            return choice.among(counts / counts.sum(), history.items)
        (items,), (scores,) = self._reranked(queries)
        items, shares = items[items >= 0], _shares(scores)[items >= 0]
        if len(places := np.flatnonzero(choice.preferred[items])[: choice.n]) == choice.n:
            return Listed(items[places], shares[places])
        # The other items come after the candidates, in the order of the GF-CF score.
        with blas_threads(1):
            gfcf = gfcf_scores(self._graph, queries).astype(float)
        every = shares.min(initial=1) * (2 + gfcf / (np.abs(gfcf).max() or 1)) / 4
        every[items] = shares
        return choice.among(every, history.items)

    def _similarities(self, item: int) -> np.ndarray:
        return similarities(self._graph, item)

    def _reasons(self, history: History, item: int) -> tuple[np.ndarray, np.ndarray]:
        effects = contributions(self._graph, self._queries(history), item)
        return effects, np.argsort(-effects, kind="stable")

    def _arrays(self) -> dict[str, np.ndarray]:
        networks = {
            f"{name}_{number}": array
            for number, network in enumerate(self._networks)
            for name, array in network._asdict().items()
        }
        meaning = np.array(MEANINGS.index(self.data.meaning))
        return self._graph.arrays() | networks | {"meaning": meaning}

    def _restore(self, arrays: dict[str, np.ndarray]) -> None:
        self.data.meaning = MEANINGS[int(arrays["meaning"])]
        self._use_data(self.data)
        self._graph = Graph.from_arrays(arrays)
        self._graph.matrix.check_format(full_check=True)
        kinds = [self._rows] + [self._rows.untimed()] * (self._rows.times is not None)
        self._networks = [
            Network(*(arrays[f"{name}_{n}"] for name in Network._fields)) for n in range(len(kinds))
        ]
        self.rank_ = self._graph.rank
        for rows in kinds:  # the kernel checks that all the shapes agree
            self._reranked(make_queries(self._graph, rows.of(np.arange(1))))


def _shares(scores: np.ndarray) -> np.ndarray:
    return softmax(np.maximum(scores, np.finfo(np.float32).min).astype(float))


@contextmanager
def _workers(threads: int) -> Iterator[Mapper]:
    """Whole tasks side by side, each with BLAS on one thread, so that results never differ."""
    with blas_threads(1):
        if threads == 1:
            yield map
            return
        with Pool(threads) as pool:
            yield pool.map
