"""Running a rating predictor: a trial on the validation ratings, or the final fit.

A method never sees the test ratings. It hands over a predictor, and gets nothing back.
"""

from copy import deepcopy
from typing import Any

import numpy as np

from adacf.bench.data.stored import load_features, load_split
from adacf.bench.errors import Skip
from adacf.bench.jobs.job import Job
from adacf.bench.jobs.settings import fixed_parameters, loaded_method
from adacf.bench.measure import Meter, time_limit
from adacf.bench.methods.base import Fitted, Method, Predict, RatingTask
from adacf.bench.records import Fields, rounded
from adacf.bench.tasks.checks import as_numbers, fields_of, finite
from adacf.evaluation.paper_split import Split
from adacf.ratings.table import Ratings

LEVEL = 0.9  # of the intervals
MOST_FOLD_IN_USERS = 1000

Outputs = dict[str, np.ndarray]  # by test rating


def validate(job: Job, parameters: dict[str, Any], seconds: float) -> Fields:
    method, split = loaded_method(job), _load(job)._replace(test=None)
    features = load_features(job.inputs.ratings)
    with time_limit(seconds):
        record, _ = predict(method, split, job.seed, job.threads, parameters, features)
    rmse = record["validation_rmse"]
    return record | {"score": -rmse, "validation": {"validation_rmse": round(rmse, 5)}}


def fit(job: Job, chosen: dict[str, Any]) -> tuple[Fields, Outputs]:
    method, split, parameters = loaded_method(job), _load(job), fixed_parameters(job) | chosen
    features = load_features(job.inputs.ratings)
    with time_limit(job.budget.seconds):
        return predict(method, split, job.seed, job.threads, parameters, features)


def _load(job: Job) -> Any:
    split = load_split(job.inputs.ratings, job.inputs.split)
    for name, part in split._asdict().items():
        if len(part) == 0:
            raise Skip(f"the split leaves no {name} rating")
    return split


def _ask(predictor: Predict, part: Ratings) -> np.ndarray:
    given = predictor(part.users.copy(), part.items.copy())
    return finite(as_numbers(given, (len(part),), "the predictions"), "predictions").astype(float)


def predict(
    method: Method,
    split: Split,
    seed: int,
    threads: int,
    parameters: dict[str, Any],
    features: Any = None,
) -> tuple[Fields, Outputs]:
    """One fit. Its time covers that and the test predictions, or in a trial the validation ones."""
    train, validation, test = split
    bounds = train.values.min(), train.values.max()
    points: list[list[float]] = []

    def residuals(predictions: np.ndarray, part: Ratings) -> np.ndarray:
        return np.clip(predictions, *bounds) - part.values

    def checkpoint(step: int, predictor: Predict) -> None:
        if test is not None:
            with meter.paused() as seconds:
                errors = (residuals(_ask(predictor, part), part) for part in (validation, test))
                points.append([step, seconds, *(np.abs(error).mean() for error in errors)])

    task = RatingTask(
        train, validation.take(np.arange(len(validation))), seed, threads, checkpoint, features
    )
    with Meter() as meter:
        fields = fields_of(fitted := method.run(task, **deepcopy(parameters)), Fitted)
        outputs = {"predictions": _ask(fitted.predict, validation if test is None else test)}
    held_out = outputs["predictions"] if test is None else _ask(fitted.predict, validation)
    record = meter.reading | fields | {"parameters": parameters}
    record["validation_rmse"] = float(np.sqrt(np.mean(residuals(held_out, validation) ** 2)))
    if points:
        names = "step", "cpu_s", "validation_mae", "test_mae"
        record["curve"] = dict(zip(names, map(rounded, zip(*points, strict=True)), strict=True))
    return record, {} if test is None else outputs | _extras(fitted, test)


def _extras(fitted: Fitted, test: Ratings) -> Outputs:
    outputs = {}
    if fitted.partly_scored:
        outputs["partly_scored"] = _ask(fitted.partly_scored, test) > 0
    if fitted.interval:
        given = fitted.interval(test.users.copy(), test.items.copy(), LEVEL)
        ends = finite(as_numbers(given, (2, len(test)), "the intervals"), "ends of intervals")
        outputs |= {"low": ends[0], "high": ends[1]}
    if fitted.as_new:
        outputs["fold_in"], shown = np.full(len(test), np.nan), fold_in_rows(test)
        outputs["fold_in"][shown] = _ask(fitted.as_new, test.take(shown))
    return outputs


def fold_in_rows(test: Ratings) -> np.ndarray:
    users = np.unique(test.users)
    return np.isin(test.users, users[:: -(-len(users) // MOST_FOLD_IN_USERS)])
