"""Fitting RankingCF: the corpus, examples from its folds, trials on validation, the networks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
import scipy.sparse as sp

from adacf.evaluation.top_n import relevance_threshold
from adacf.models.base import FitInput
from adacf.models.fitted import Fitted
from adacf.models.lookup import Lookup, index_pairs
from adacf.models.ranker.config import RankerConfig
from adacf.models.ranker.content_index import ContentIndex
from adacf.models.ranker.corpus import Corpus, Signals
from adacf.models.ranker.decisions import first_signals, has_order
from adacf.models.ranker.events import Clock, events_of
from adacf.models.ranker.examples import TrainingExamples, joined, training_examples
from adacf.models.ranker.features import FeatureSet, Layout
from adacf.models.ranker.folds import Fold, plan_folds
from adacf.models.ranker.histories import Histories
from adacf.models.ranker.item_graph import BANDS, CORE_BANDS
from adacf.models.ranker.ledger import as_ledger, irregular, strays_of
from adacf.models.ranker.network import Network
from adacf.models.ranker.network_trainer import Mapper, NetworkTrainer
from adacf.models.ranker.scorer import Ranker, Unsold, needs_untimed_network
from adacf.models.training import TrainingData
from adacf.native.pool import Pool
from adacf.native.threads import blas_threads
from adacf.ratings.table import Ratings
from adacf.warn import warn

MEMBERS = 2  # networks whose scores are averaged
GIVE_ORDER = (
    "name a column of times with --time-column, or read rows that are in order with "
    "--layout sequences (time= or layout= of adacf.read_ratings)"
)


def train(config: RankerConfig, given: FitInput) -> Fitted[Ranker]:
    """Order is dropped again if it is all that the events are for, and validation finds no use."""
    content = given.descriptions is not None and given.descriptions.are_informative
    signals = first_signals(config, given.ratings, content)
    if signals.order and not signals.times:
        raise ValueError(
            f"the horizon 'next' needs times, which a random split drops; {GIVE_ORDER}"
        )
    has_several = len(given.ratings.events) > given.ratings.shape[0]
    if signals.order and has_several and not has_order(given.ratings):
        raise ValueError(
            f"the times give no order: each user's rows all have the same one; {GIVE_ORDER}"
        )
    trainer = _Trainer.of(config, given, signals)
    fitted = trainer.fit()
    if fitted is None:
        # If the caller asked for the next item, a history's order still stands for its times.
        clock = trainer.corpus.clock if config.horizon == "next" else None
        trainer = _Trainer.of(config, given, signals._replace(order=False))
        fitted = replace(trainer, corpus=replace(trainer.corpus, clock=clock)).fit()
    assert fitted is not None
    return fitted


@dataclass(frozen=True)
class _Trainer:
    config: RankerConfig
    given: FitInput
    users: Lookup
    items: Lookup
    data: TrainingData
    corpus: Corpus

    @classmethod
    def of(cls, config: RankerConfig, given: FitInput, signals: Signals) -> "_Trainer":
        ratings, descriptions = given.ratings, given.descriptions
        rng, width = np.random.default_rng(config.seed), ratings.shape[1]
        # A lower index wins a tie, and in some published files the ids give away what comes next.
        order = rng.permutation(width) if signals.need_events else np.arange(width)
        numbers = np.argsort(order).astype(np.int32)
        renumbered = replace(
            ratings, items=numbers[ratings.items], item_ids=ratings.item_ids[order]
        )
        data = TrainingData.of(renumbered, ratings.meaning, times=signals.times)
        standardize = config.standardizer(data)
        histories, clock, content = Histories.of_pairs(data, standardize), None, None
        if signals.need_events:
            histories = events_of(ratings, numbers, standardize, None if signals.times else rng)
            clock = Clock.of(histories)
        if signals.repeats and len(histories.repeats[0]) == 0:
            warn("no user has had an item twice in the training data, so seen items rank low")
        if descriptions is not None:
            content = ContentIndex.of(descriptions.known_vectors()[order], config.threads)
        users, items = Lookup(ratings.user_ids, "user"), Lookup(renumbered.item_ids, "item")
        return cls(config, given, users, items, data, Corpus.of(signals, histories, clock, content))

    @property
    def _is_order_on_trial(self) -> bool:
        signals = self.corpus.signals
        return signals.order and not signals.repeats and self.config.without is None

    def _keeps_order(self, trainer: NetworkTrainer, each: Mapper) -> bool:
        """Where validation cannot tell, only if the caller asked for it."""
        gains = trainer.gains_from_order(each)
        return self.config.horizon == "next" if gains is None else gains

    def fit(self) -> Fitted[Ranker] | None:
        """None if the order fails its trial."""
        config, corpus, layout = self.config, self.corpus, Layout.of(self.corpus)
        rng = np.random.default_rng(config.seed)
        network_seed, seed = int(rng.integers(2**31)), int(rng.integers(2**31))
        is_random_split = not (corpus.signals.times or corpus.signals.need_events)
        with _workers(config.threads) as each:
            examples, features = self._examples(seed, rng, each)
            trainer = NetworkTrainer(
                examples, layout, is_random_split, network_seed, config.without
            )
            if self._is_order_on_trial and not self._keeps_order(trainer, each):
                return None
            features = features or FeatureSet.fit(corpus, seed, config.threads)
            ranks = features.graph.edges
            choices = [bands for bands in range(CORE_BANDS, BANDS + 1) if ranks[bands]]
            trials = trainer.trials([0] if config.without == "bands" else choices, each)
            best = min(trials, key=lambda trial: trial.loss)
            networks = [trainer.final(layout, best.bands, MEMBERS, each)]
            if needs_untimed_network(corpus):  # it is seldom asked, so one member will do
                networks.append(trainer.final(layout._replace(timed=False), best.bands, 1, each))
        curve = pd.DataFrame(
            {"step": step, "rank": int(ranks[trial.bands]), **trial.scores}
            for step, trial in enumerate(trials, 1)
        )
        scores = {"count": int(examples.relevant.sum()), **best.scores, **trainer.baseline_scores()}
        if corpus.signals.repeats and examples.relevant_new.any():
            scores |= trainer.new_item_scores(best.bands)
        features = replace(features, graph=features.graph.finished(best.bands))
        ranker, descriptions = self._ranker(features, networks), self.given.descriptions
        encoder = None if descriptions is None else descriptions.encoder
        return Fitted(ranker, self.users, self.items, encoder, curve, scores)

    def _ranker(self, features: FeatureSet, networks: list[Network]) -> Ranker:
        ranker, descriptions = Ranker(self.data, features, tuple(networks)), self.given.descriptions
        if self.data.meaning == "counts":
            events = self.given.ratings.events
            users, items = index_pairs(self.users, self.items, events)
            is_known, timed = (users >= 0) & (items >= 0), self.corpus.signals.times
            entries = as_ledger(replace(events, users=users, items=items), timed)[is_known]
            ledger = irregular(entries, self.corpus.histories)
            ranker = replace(ranker, ledger=ledger, strays=strays_of(events.take(~is_known), timed))
        if (recent := self.corpus.recent) is None:
            return ranker
        if descriptions is not None and (count := len(descriptions.new_items()[0])):
            share_new = min(1, (recent.launches() + 0.5) / count)
            ranker = replace(ranker, unsold=Unsold(self.data.shape[1] + count, share_new))
        return replace(ranker, half_life=recent.half_life) if recent.beats_all_time else ranker

    def _examples(
        self, seed: int, rng: np.random.Generator, each: Mapper
    ) -> tuple[TrainingExamples, FeatureSet | None]:
        """Also the features of the whole corpus, unless the order's trial could waste them."""
        corpus, threads = self.corpus, self.config.threads
        threshold = relevance_threshold(self.data.raw.data, self.data.meaning)
        if self.given.validation is not None:
            relevant = self._relevant(self.given.validation, threshold)
            # It holds no new items to learn from, so with content the folds serve all the same.
            if not corpus.signals.content:
                features = FeatureSet.fit(corpus, seed, threads)
                fold = Fold(corpus, corpus.histories, relevant, seed)
                return training_examples(features, fold, threads), features
        plan = plan_folds(corpus, threshold, rng)
        side_by_side = len(plan) if self._is_order_on_trial else len(plan) + 1
        # The whole corpus has no candidates to make, so the folds may use its cores for theirs.
        fit_threads, candidate_threads = max(1, threads // side_by_side), -(-threads // len(plan))

        def examples_of(make_fold: Callable[[], Fold]) -> TrainingExamples:
            fold = make_fold()
            features = FeatureSet.fit(fold.corpus, fold.seed, fit_threads)
            return training_examples(features, fold, candidate_threads)

        tasks: list[Callable[[], Any]] = [partial(examples_of, make_fold) for make_fold in plan]
        if self._is_order_on_trial:
            return joined(list(each(_call, tasks))), None
        *parts, features = each(_call, [*tasks, partial(FeatureSet.fit, corpus, seed, fit_threads)])
        return joined(parts), features

    def _relevant(self, validation: Ratings, threshold: float) -> sp.csr_array:
        """The caller's validation items, by user."""
        if self.corpus.signals.order and (events := validation.events).times is not None:
            firsts = pd.Series(events.times).groupby(events.users).transform("min").to_numpy()
            validation = events.take(events.times == firsts).merged()
        users, items = index_pairs(self.users, self.items, validation)
        if not self.corpus.signals.repeats:
            self.data.warn_of_overlap(users, items, "validation")
        kept = (users >= 0) & (items >= 0)
        if validation.kind == "ratings":
            kept &= validation.values > threshold
        entries = np.ones(kept.sum(), bool), (users[kept], items[kept])
        return sp.csr_array(entries, self.data.shape)


def _call(task: Callable[[], Any]) -> Any:
    return task()


@contextmanager
def _workers(threads: int) -> Iterator[Mapper]:
    """Whole tasks side by side, each with BLAS on one thread, so that results never differ."""
    with blas_threads(1):
        if threads == 1:
            yield map
            return
        with Pool(threads) as pool:
            yield pool.map
