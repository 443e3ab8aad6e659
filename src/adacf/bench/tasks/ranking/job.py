"""Running a top-N method: a trial on the validation rows, or the final fit.

A method never sees the test rows. It hands over its recommendations, and gets nothing back.
"""

import time
from copy import deepcopy
from dataclasses import replace
from functools import partial
from types import SimpleNamespace
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import TEST, TRAIN, VALIDATION, load_features, load_part
from adacf.bench.errors import MethodError, Skip
from adacf.bench.jobs.job import Job
from adacf.bench.jobs.settings import fixed_parameters, loaded_method
from adacf.bench.measure import Meter, time_limit
from adacf.bench.methods.base import Lists, Method, Ranker, RankingTask, Scores
from adacf.bench.records import Fields
from adacf.bench.tasks.checks import as_numbers, fields_of
from adacf.bench.tasks.ranking.questions import Questions, histories_at
from adacf.evaluation.negatives import with_negatives
from adacf.evaluation.top_n import (
    apply_metrics,
    batches,
    hits_of,
    mean_of,
    relevance_threshold,
    relevant_items,
)
from adacf.native.kernels import best_unseen
from adacf.plugins import METRICS, SPLITTERS
from adacf.ratings.table import Ratings

MOST_VALIDATION_USERS = 10_000


def _excluded(rows: Ratings, include_seen: bool) -> sp.csr_array:
    return sp.csr_array(rows.shape, dtype=np.float32) if include_seen else rows.pattern()


def _questions(
    train: Ratings, held_out: Ratings, job: Job, most: int | None = None
) -> tuple[Questions, sp.csr_array]:
    """For those who have a history and a relevant item, or for `most` of them; and those items."""
    histories, targets, cases_of = train, held_out, SPLITTERS.find(job.splitter).cases
    if cases_of:
        histories, targets, _ = cases_of(held_out)
    threshold = relevance_threshold(train.values, train.meaning, job.relevant, targets.values)
    seen, relevant = histories.pattern(), relevant_items(targets, threshold)
    users = np.flatnonzero(np.minimum(np.diff(seen.indptr), np.diff(relevant.indptr)))
    if len(users) == 0:
        raise Skip("no user has both a history and a relevant held-out item")
    users = np.sort(np.random.default_rng(job.seed).permutation(users)[:most])
    excluded, among = _excluded(histories, job.include_seen)[users], None
    if job.negatives:
        known = (seen + targets.pattern())[users]
        among = with_negatives(relevant[users], known, job.negatives, job.seed)
    return Questions(users, excluded, histories if cases_of else None, among), relevant[users]


class _Validator:
    """Scores by the tuning metric. It shares no array with the method."""

    def __init__(self, train: Ratings, job: Job) -> None:
        held_out = _part(job, VALIDATION)
        self.questions, self.relevant = _questions(train, held_out, job, MOST_VALIDATION_USERS)
        self.counts = (
            np.bincount(train.items, minlength=train.shape[1]),
            len(np.unique(train.users)),
        )
        source, self.n = job.tuning_metric
        self.name, self.metric = METRICS.name_of(source), METRICS.find(source)
        self.sign = 1 if self.metric.higher_is_better else -1
        self.validation = held_out

    def rows(self) -> Ratings:
        return self.validation

    def score(self, given: Lists | Ranker) -> float:
        answers = self.questions.answers(
            given if isinstance(given, Ranker) else Ranker(given), self.n
        )
        return self.score_of(self.questions.lists(answers, self.n))

    def score_of(self, lists: np.ndarray) -> float:
        metrics = {self.name: self.metric}
        (values,) = apply_metrics(metrics, [self.n], lists, self.relevant, *self.counts).values()
        return self.sign * mean_of(values)


class _NeedsValidation(BaseException):
    """Stands in for the validator while the method has all the rows, and ends that run if asked."""

    def rows(self, *_: object) -> None:
        raise self

    score = rows


def validate(job: Job, parameters: dict[str, Any], seconds: float) -> Fields:
    method, train = loaded_method(job), _part(job, TRAIN)
    validator = _Validator(train, job)
    with time_limit(seconds):
        task = _task(train, job, time.monotonic() + seconds, validator)
        record, lists = recommend(method, task, parameters, validator.questions, validator.n)
    score = validator.score_of(lists)
    shown = {f"validation_{validator.name}": round(validator.sign * score, 5)}
    return record | {"score": score, "validation": shown}


def fit(job: Job, chosen: dict[str, Any]) -> tuple[Fields, dict[str, np.ndarray]]:
    """On all training rows. A method that stops early gets there through its `refit`, if at all."""
    method, seconds = loaded_method(job), job.budget.seconds
    parameters, train = fixed_parameters(job) | chosen, _part(job, TRAIN, VALIDATION)
    if job.negatives or SPLITTERS.find(job.splitter).cases:
        questions = _questions(train, _part(job, TEST), job)[0]
    else:  # so that not even who is asked tells anything of the test
        questions = everyone(train, job.include_seen)
    deadline = time.monotonic() + seconds

    def on_all_rows(train: Ratings, settings: dict[str, Any]) -> tuple[Fields, np.ndarray] | None:
        try:
            task = _task(train, job, deadline, _NeedsValidation())
            return recommend(method, task, settings, questions, job.length)
        except _NeedsValidation:
            return None

    with time_limit(seconds):
        if found := on_all_rows(train, parameters):
            return found[0], {"users": questions.users, "items": found[1]}
        inner = _part(job, TRAIN)
        task = _task(inner, job, deadline, _Validator(inner, job))
        record, lists = _without_validation(method, task, parameters, questions, job.length)
        refit = record.pop("refit", None)
        if found := refit and on_all_rows(_part(job, TRAIN, VALIDATION), parameters | refit):
            record, lists = record | found[0] | {"search_cpu_s": record["cpu_s"]}, found[1]
        else:
            record["trained_without_validation"] = True
    return record, {"users": questions.users, "items": lists}


def everyone(train: Ratings, include_seen: bool = False) -> Questions:
    users = np.unique(train.users).astype(np.int64)
    return Questions(users, _excluded(train, include_seen)[users])


def _part(job: Job, *labels: int) -> Ratings:
    return load_part(job.inputs.ratings, job.inputs.split, *labels)


def _task(train: Ratings, job: Job, deadline: float, validator: Any) -> RankingTask:
    return replace(
        make_task(train, job.seed, job.threads, job.include_seen, job.new_items_only),
        deadline=deadline,
        validator=SimpleNamespace(rows=validator.rows, score=validator.score),
        item_features=load_features(job.inputs.ratings),
    )


def make_task(
    train: Ratings,
    seed: int,
    threads: int,
    include_seen: bool = False,
    new_items_only: bool = False,
) -> RankingTask:
    excluded = _excluded(train, include_seen)
    counts = np.bincount(train.items, minlength=train.shape[1])

    def lists(
        scores: Scores, asked: np.ndarray | Ratings, n: int, among: sp.csr_array | None = None
    ) -> np.ndarray:
        """For users of the training rows, or for histories."""
        seen = _excluded(asked, include_seen) if isinstance(asked, Ratings) else excluded[asked]

        def best(rows: np.ndarray) -> np.ndarray:
            given = scores(histories_at(asked, rows) if isinstance(asked, Ratings) else asked[rows])
            found = as_numbers(given, (len(rows), len(counts)), "the scores")
            found = np.where(counts == 0, found, np.nan) if new_items_only else found
            found = found if among is None else np.where(among[rows].toarray(), found, np.nan)
            return best_unseen(found, seen[rows], counts, n, threads)

        found = np.concatenate([*map(best, batches(np.arange(seen.shape[0]), len(counts)))])
        if (found < 0).all() and (np.diff(seen.indptr) < len(counts)).any():
            raise MethodError("every score of an unseen item is NaN")
        return found

    return RankingTask(
        train,
        seed,
        threads,
        lambda scores: partial(lists, scores),
        include_seen=include_seen,
        candidates=np.flatnonzero(counts == 0) if new_items_only else None,
    )


def recommend(
    method: Method, task: RankingTask, parameters: dict[str, Any], questions: Questions, n: int
) -> tuple[Fields, np.ndarray]:
    """One fit. Its time covers that and the recommendations."""
    candidates, excluded = deepcopy(task.candidates), questions.excluded
    n = int(max(1, min(n, excluded.shape[1] - np.diff(excluded.indptr).min())))
    with Meter() as meter:
        fields = fields_of(ranker := method.run(task, **deepcopy(parameters)), Ranker)
        answers = questions.answers(ranker, n)
    lists = questions.lists(answers, n)
    if candidates is not None and not np.isin(lists[lists >= 0], candidates).all():
        raise MethodError("it recommended an item that is not among task.candidates")
    if strays := [name for name in sorted(ranker.refit) if not method.takes(name)]:
        raise MethodError(f"refit has {strays[0]!r}, which is no parameter of run")
    fields |= {"refit": ranker.refit} if ranker.refit else {}
    return meter.reading | fields | {"parameters": parameters}, lists


def _without_validation(
    method: Method, task: RankingTask, parameters: dict[str, Any], questions: Questions, n: int
) -> tuple[Fields, np.ndarray]:
    """The method does not know the users' validation items, so they are taken out for it."""
    if questions.histories is not None:
        return recommend(method, task, parameters, questions, n)
    known, seen = task.excluded()[questions.users], questions.excluded
    spare = int((np.diff(seen.indptr) - np.diff(known.indptr)).max())
    record, lists = recommend(
        method, task, parameters, replace(questions, excluded=known), n + spare
    )
    lists[drop := hits_of(lists, seen)] = -1
    return record, np.take_along_axis(lists, np.argsort(drop, axis=1, kind="stable")[:, :n], axis=1)
