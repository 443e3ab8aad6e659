"""Running a top-N method: a trial on the validation rows, or the final fit.

A method never sees the test rows. It hands over its recommendations, and gets nothing back.
"""

import time
from copy import deepcopy
from dataclasses import replace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import TRAIN, VALIDATION, load_features, load_part
from adacf.bench.errors import MethodError, Skip
from adacf.bench.jobs.job import Job
from adacf.bench.jobs.measure import Meter, time_limit
from adacf.bench.jobs.settings import fixed_parameters, loaded_method
from adacf.bench.methods.base import Lists, Method, Ranker, RankingTask, Scores
from adacf.bench.records import Fields
from adacf.bench.tasks.checks import as_numbers, fields_of
from adacf.evaluation.top_n import (
    apply_metrics,
    hits_of,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.native.kernels import best_unseen
from adacf.plugins import METRICS
from adacf.ratings.table import Ratings

SCORES_PER_BATCH = 1 << 24
MOST_VALIDATION_USERS = 10_000
LEAST_GAIN = 0.002  # as a share of the score; a smaller one is noise, and ends a local search


class _Validator:
    """Scores by the tuning metric. It shares no array with the method."""

    def __init__(self, train: Ratings, validation: Ratings, job: Job) -> None:
        threshold = relevance_threshold(train.values, train.meaning, job.relevant)
        self.validation, self.seen = validation, _seen(train)
        self.excluded = _seen(train, job.include_seen)
        self.relevant = relevant_items(validation, threshold)
        users = np.flatnonzero(np.minimum(np.diff(self.seen.indptr), np.diff(self.relevant.indptr)))
        if len(users) == 0:
            raise Skip("no user has both training rows and a relevant validation item")
        users = np.random.default_rng(job.seed).permutation(users)
        self.users = np.sort(users[:MOST_VALIDATION_USERS])
        source, self.n = job.tuning_metric
        self.name, self.metric = METRICS.name_of(source), METRICS.find(source)
        self.sign = 1 if self.metric.higher_is_better else -1

    def rows(self) -> Ratings:
        return self.validation

    def score(self, lists: Lists) -> float:
        given = lists(self.users.copy(), self.n)
        return self.score_of(_checked(given, self.excluded[self.users], self.n))

    def score_of(self, lists: np.ndarray) -> float:
        counts = np.bincount(self.seen.indices, minlength=self.seen.shape[1])
        train = counts, int(np.count_nonzero(np.diff(self.seen.indptr)))
        metrics, relevant = {self.name: self.metric}, self.relevant[self.users]
        (values,) = apply_metrics(metrics, [self.n], lists, relevant, *train).values()
        return self.sign * mean_of(values)


class _NeedsValidation(BaseException):
    """Stands in for the validator while the method has all the rows, and ends that run if asked."""

    def rows(self, *_: object) -> None:
        raise self

    score = rows


def validate(job: Job, parameters: dict[str, Any], seconds: float) -> Fields:
    method, train = loaded_method(job), _part(job, TRAIN)
    validator = _Validator(train, _part(job, VALIDATION), job)
    with time_limit(seconds):
        task = _task(train, job, time.monotonic() + seconds, validator)
        record, lists = recommend(method, task, parameters, validator.users, validator.n)
    score = validator.score_of(lists)
    shown = {f"validation_{validator.name}": round(validator.sign * score, 5)}
    return record | {"score": score, "validation": shown}


def fit(job: Job, chosen: dict[str, Any]) -> tuple[Fields, dict[str, np.ndarray]]:
    """On all training rows. A method that stops early gets there through its `refit`, if at all."""
    method, seconds = loaded_method(job), job.budget.seconds
    parameters, train = fixed_parameters(job) | chosen, _part(job, TRAIN, VALIDATION)
    seen, deadline = _seen(train, job.include_seen), time.monotonic() + seconds
    users = np.unique(train.users).astype(np.int64)

    def on_all_rows(train: Ratings, settings: dict[str, Any]) -> tuple[Fields, np.ndarray] | None:
        try:
            task = _task(train, job, deadline, _NeedsValidation())
            return recommend(method, task, settings, users, job.length)
        except _NeedsValidation:
            return None

    with time_limit(seconds):
        if found := on_all_rows(train, parameters):
            return found[0], {"users": users, "items": found[1]}
        inner = _part(job, TRAIN)
        task = _task(inner, job, deadline, _Validator(inner, _part(job, VALIDATION), job))
        record, lists = recommend(method, task, parameters, users, job.length, seen)
        refit = record.pop("refit", None)
        if found := refit and on_all_rows(_part(job, TRAIN, VALIDATION), parameters | refit):
            record, lists = record | found[0] | {"search_cpu_s": record["cpu_s"]}, found[1]
        else:
            record["trained_without_validation"] = True
    return record, {"users": users, "items": lists}


def _part(job: Job, *labels: int) -> Ratings:
    return load_part(job.inputs.ratings, job.inputs.split, *labels)


def _seen(train: Ratings, are_allowed: bool = False) -> sp.csr_array:
    """Each user's training items, or none if they may be recommended again."""
    train = train.take(np.arange(0)) if are_allowed else train
    return sp.csr_array((np.ones(len(train), np.float32), (train.users, train.items)), train.shape)


def _task(train: Ratings, job: Job, deadline: float, validator: object) -> RankingTask:
    task = make_task(
        train,
        job.seed,
        job.threads,
        job.include_seen,
        job.new_items_only,
    )
    features = load_features(job.inputs.ratings)
    return replace(task, deadline=deadline, validator=validator, item_features=features)


def make_task(
    train: Ratings,
    seed: int,
    threads: int,
    include_seen: bool = False,
    new_items_only: bool = False,
) -> RankingTask:
    seen, counts = _seen(train, include_seen), np.bincount(train.items, minlength=train.shape[1])

    def lists_by(scores: Scores) -> Lists:
        def best(users: np.ndarray, n: int) -> np.ndarray:
            rows = as_numbers(scores(users.copy()), (len(users), len(counts)), "the scores")
            rows = np.where(counts == 0, rows, np.nan) if new_items_only else rows
            return best_unseen(rows, seen[users], counts, n, threads)

        def lists(users: np.ndarray, n: int) -> np.ndarray:
            batches = np.array_split(users, 1 + len(users) * len(counts) // SCORES_PER_BATCH)
            found = np.concatenate([best(batch, n) for batch in batches if len(batch)])
            if (found < 0).all() and (np.diff(seen.indptr)[users] < len(counts)).any():
                raise MethodError("every score of an unseen item is NaN")
            return found

        return lists

    candidates = np.flatnonzero(counts == 0) if new_items_only else None
    return RankingTask(
        train, seed, threads, lists_by, include_seen=include_seen, candidates=candidates
    )


def recommend(
    method: Method,
    task: RankingTask,
    parameters: dict[str, Any],
    users: np.ndarray,
    n: int,
    also_seen: sp.csr_array | None = None,
) -> tuple[Fields, np.ndarray]:
    """One fit. Its time covers that and the recommendations for these users.

    `also_seen` adds rows that the method was not trained on. Those items are taken out for it.
    """
    seen, candidates = task.excluded()[users], deepcopy(task.candidates)
    unseen = seen.shape[1] - np.diff(seen.indptr)
    spare = (
        0 if also_seen is None else (np.diff(also_seen[users].indptr) - np.diff(seen.indptr)).max()
    )
    asked = int(max(1, min(n + spare, unseen.max())))
    with Meter() as meter:
        fields = fields_of(ranker := method.run(task, **deepcopy(parameters)), Ranker)
        given = ranker.lists(users.copy(), asked)
    lists = _checked(given, seen, asked)
    if candidates is not None and not np.isin(lists[lists >= 0], candidates).all():
        raise MethodError("it recommended an item that is not among task.candidates")
    if also_seen is not None:
        lists[drop := hits_of(lists, also_seen[users])] = -1
        lists = np.take_along_axis(lists, np.argsort(drop, axis=1, kind="stable")[:, :n], axis=1)
    if strays := sorted(ranker.refit.keys() - method.defaults.keys()):
        raise MethodError(f"refit has {strays[0]!r}, which is no parameter of run")
    fields |= {"refit": ranker.refit} if ranker.refit else {}
    return meter.reading | fields | {"parameters": parameters}, lists


def _checked(given: Any, seen: sp.csr_array, n: int) -> np.ndarray:
    """Cut to n. Whatever follows a user's last unseen item is padding."""
    if isinstance(given, list | tuple) and all(np.ndim(row) == 1 for row in given):
        given = [(np.asarray(row).tolist() + [-1] * n)[:n] for row in given]
    lists = np.asarray(given)
    if lists.ndim != 2 or len(lists) != seen.shape[0] or lists.dtype.kind not in "iu":
        raise MethodError(
            f"the recommendations must be a row of item indices for each of {seen.shape[0]:,} "
            f"users, but have the shape {lists.shape} and the type {lists.dtype}"
        )
    unseen = seen.shape[1] - np.diff(seen.indptr)
    lists = lists[:, :n].astype(np.int64)
    lists[np.arange(lists.shape[1]) >= unseen[:, None]] = -1
    ordered = np.sort(lists, axis=1)
    faults = {
        "an index that is no item's": (lists < -1) | (lists >= seen.shape[1]),
        "an item twice": (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0),
        "one of the user's own training items": hits_of(lists, seen),
    }
    for fault, places in faults.items():
        if count := np.count_nonzero(places.any(axis=1)):
            raise MethodError(f"it recommended {fault}, to {count:,} of {len(lists):,} users")
    if unseen.any() and not (lists >= 0).any():
        raise MethodError("it recommended no item to any user")
    return lists.astype(np.int32)
