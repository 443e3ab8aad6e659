"""A top-N job as one step, in the caller's process."""

from typing import Any

import numpy as np

from adacf._released.bench import run  # noqa: F401
from adacf.bench.methods.base import Method
from adacf.bench.records import Record
from adacf.bench.tasks.ranking._score import score
from adacf.bench.tasks.ranking.job import MOST_VALIDATION_USERS, make_task, recommend
from adacf.ratings.table import Ratings

LENGTH = 20


def trial(
    method: Method,
    train: Ratings,
    test: Ratings,
    seed: int,
    threads: int,
    parameters: dict[str, Any],
    sampled: bool = False,
) -> Record:
    users = np.intersect1d(train.users, test.users if sampled else train.users)
    if sampled:
        users = np.sort(np.random.default_rng(seed).permutation(users)[:MOST_VALIDATION_USERS])
    record, lists = recommend(method, make_task(train, seed, threads), parameters, users, LENGTH)
    scoring = {"relevant": "above-mean", "metrics": ["ndcg"], "cutoffs": [LENGTH]}
    return record | score({"users": users, "items": lists}, train, test, scoring)[0]
