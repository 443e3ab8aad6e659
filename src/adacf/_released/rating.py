"""A rating job as one step, in the caller's process."""

from typing import Any

import numpy as np

from adacf._released.bench import run  # noqa: F401
from adacf.bench.methods.base import Interval, Method, Predict
from adacf.bench.records import Record
from adacf.bench.tasks.rating._score import calibration, fold_in_errors, score
from adacf.bench.tasks.rating.job import LEVEL, fold_in_rows, predict
from adacf.evaluation.paper_split import Split
from adacf.ratings.table import Ratings


def trial(
    method: Method, split: Split, seed: int, threads: int, parameters: dict[str, Any]
) -> Record:
    record, outputs = predict(method, split, seed, threads, parameters)
    return record | score(outputs, split.train, split.test, {})[0]


def score_intervals(
    interval: Interval, middles: np.ndarray, train: Ratings, test: Ratings
) -> Record:
    return calibration(*interval(test.users, test.items, LEVEL), middles, train, test)


def score_as_new(as_new: Predict, middles: np.ndarray, test: Ratings) -> Record:
    predictions, shown = np.full(len(test), np.nan), fold_in_rows(test)
    predictions[shown] = as_new(test.users[shown], test.items[shown])
    return fold_in_errors(predictions, middles, test)
