"""A job of Table 3: fit each setting, choose on validation, and score every test rating.

A method never sees the test ratings. It hands over a predictor, and gets nothing back.
"""

from typing import Any

import numpy as np

from adacf.bench.data.stored import load_split
from adacf.bench.jobs.measure import Meter, time_limit
from adacf.bench.jobs.search import search
from adacf.bench.jobs.settings import fixed_parameters, loaded_method
from adacf.bench.methods.base import Method, Predict, RatingTask
from adacf.bench.records import USER_GROUPS, Record, rounded
from adacf.bench.tasks.rating._score import score_fold_in, score_intervals
from adacf.evaluation.paper_split import Split
from adacf.ratings.table import Ratings


def run(spec: Record) -> Record:
    method = loaded_method(spec)
    split = load_split(spec["inputs"]["ratings"], spec["inputs"]["split"])
    fixed, trials = fixed_parameters(spec), []

    def score(point: dict[str, Any]) -> float:
        trials.append(trial(method, split, spec["seed"], spec["threads"], fixed | point))
        return -trials[-1]["validation_rmse"]

    with time_limit(spec["budget"]["seconds"]):
        search(spec["grid"], method.defaults, score)
    best = min(trials, key=lambda tried: tried["validation_rmse"])
    if len(trials) > 1:
        best["search_cpu_s"] = round(sum(tried["cpu_s"] for tried in trials), 5)
        best["search"] = [
            {key: tried["parameters"][key] for key in spec["grid"]}
            | {"validation_rmse": round(tried["validation_rmse"], 5)}
            for tried in trials
        ]
    return best


def trial(
    method: Method, split: Split, seed: int, threads: int, parameters: dict[str, Any]
) -> Record:
    """One fit. Its time covers fitting and predicting the test pairs, and none of the scoring."""
    train, validation, test = split
    bounds = train.values.min(), train.values.max()
    points: list[list[float]] = []

    def misses(predict: Predict, part: Ratings) -> np.ndarray:
        predictions = np.asarray(predict(part.users, part.items), float)
        if predictions.shape != part.values.shape or not np.isfinite(predictions).all():
            raise RuntimeError(f"{method.label} did not give a finite prediction for every pair")
        return np.clip(predictions, *bounds) - part.values

    def checkpoint(step: int, predict: Predict) -> None:
        with meter.paused() as seconds:
            errors = [np.abs(misses(predict, part)).mean() for part in (validation, test)]
            points.append([step, seconds, *errors])

    with Meter() as meter:
        fitted = method.run(RatingTask(train, validation, seed, threads, checkpoint), **parameters)
        errors = misses(fitted.predict, test)
    groups = test.users % USER_GROUPS
    record = meter.reading | {
        "parameters": parameters,
        "rank": fitted.rank,
        "scored": len(errors),
        "mae": float(np.abs(errors).mean()),
        "rmse": float(np.sqrt(np.mean(errors**2))),
        "validation_rmse": float(np.sqrt(np.mean(misses(fitted.predict, validation) ** 2))),
        "group_counts": np.bincount(groups, minlength=USER_GROUPS).tolist(),
        "group_errors": rounded(np.bincount(groups, np.abs(errors), USER_GROUPS), 7),
        "group_squares": rounded(np.bincount(groups, errors**2, USER_GROUPS), 7),
        "details": fitted.details,
    }
    if points:
        names = "step", "cpu_s", "validation_mae", "test_mae"
        record["curve"] = dict(zip(names, map(rounded, zip(*points, strict=True)), strict=True))
    if fitted.partly_scored and (kept := fitted.partly_scored(test.users, test.items)).any():
        record["partial"] = {"mae": float(np.abs(errors[kept]).mean()), "share": float(kept.mean())}
    if fitted.interval:
        record["intervals"] = score_intervals(fitted.interval, errors + test.values, train, test)
    if fitted.as_new:
        record["as_new_rmse"] = score_fold_in(fitted.as_new, errors + test.values, test)
    return record
