"""A job of Table 6: choose a setting on some training rows, fit on all, and score the lists.

A method never sees the test rows. It hands over its lists, and gets nothing back.
"""

from typing import Any

import numpy as np

from adacf._released.evaluation import coverage, score_lists
from adacf.bench.data.stored import load_list_split
from adacf.bench.jobs.measure import Meter, time_limit
from adacf.bench.jobs.search import search
from adacf.bench.jobs.settings import loaded_method
from adacf.bench.methods.base import Lists, Method, RankingTask, Scores
from adacf.bench.project import Skip
from adacf.bench.records import USER_GROUPS, Record, rounded
from adacf.evaluation._split import split as train_test_split
from adacf.evaluation._top_n import hits_of, relevance_threshold, relevant_items
from adacf.native.kernels import best_unseen
from adacf.ratings.table import Ratings

LENGTH = 20
SCORES_PER_BATCH = 1 << 24
VALIDATION_SHARE = 0.15
MOST_VALIDATION_USERS = 10_000
LEAST_GAIN = 0.002  # as a share of the nDCG; a smaller one is noise, and ends a climb


def run(spec: Record) -> Record:
    method, seed = loaded_method(spec), spec["seed"]
    train, test = load_list_split(spec["inputs"]["ratings"], seed)
    with time_limit(spec["budget"]["seconds"]):
        chosen, searched = _choose(method, train, spec) if spec["grid"] else ({}, {})
        record = trial(method, train, test, seed, spec["threads"], spec["parameters"] | chosen)
    if searched:
        searched["search_cpu_s"] = round(searched["search_cpu_s"] + record["cpu_s"], 5)
    return record | searched


def _choose(method: Method, train: Ratings, spec: Record) -> tuple[dict[str, Any], Record]:
    by = "random" if train.times is None else "time"
    inner, validation = train_test_split(train, VALIDATION_SHARE, by, spec["seed"] + 1)
    grid, seconds = dict(spec["grid"]), []
    if "liked" in grid and train.meaning != "ratings":  # both values would be the same fit
        grid["liked"] = [False]

    def score(point: dict[str, Any]) -> float:
        parameters = spec["parameters"] | point
        record = trial(method, inner, validation, spec["seed"], spec["threads"], parameters, True)
        seconds.append(record["cpu_s"])
        return record["ndcg"]

    tried = search(grid, method.defaults, score, LEAST_GAIN)
    points = [point | {"validation_ndcg": round(ndcg, 5)} for point, ndcg in tried]
    return max(tried, key=lambda pair: pair[1])[0], {"search": points, "search_cpu_s": sum(seconds)}


def make_task(train: Ratings, seed: int, threads: int) -> RankingTask:
    def lists_by(scores: Scores) -> Lists:
        seen, counts = task.matrix(), np.bincount(train.items, minlength=train.shape[1])

        def lists(users: np.ndarray, n: int) -> np.ndarray:
            batches = np.array_split(users, 1 + len(users) * len(counts) // SCORES_PER_BATCH)
            rows = ((scores(batch), seen[batch]) for batch in batches if len(batch))
            return np.concatenate([best_unseen(*row, counts, n, threads) for row in rows])

        return lists

    task = RankingTask(train, seed, threads, lists_by)
    return task


def trial(
    method: Method,
    train: Ratings,
    test: Ratings,
    seed: int,
    threads: int,
    parameters: dict[str, Any],
    sampled: bool = False,
) -> Record:
    """One fit. Its time covers that and a list for every user, or with `sampled` for some."""
    task = make_task(train, seed, threads)
    seen, wanted = (
        task.matrix(),
        relevant_items(test, relevance_threshold(train.values, train.meaning)),
    )
    users, has_test = np.flatnonzero(np.diff(seen.indptr)), np.diff(wanted.indptr) > 0
    if not has_test[users].any():
        raise Skip("no user has both training rows and a held-out item that counts")
    if sampled:
        users = np.random.default_rng(seed).permutation(users[has_test[users]])
        users = np.sort(users[:MOST_VALIDATION_USERS])
    with Meter() as meter:
        ranker = method.run(task, **parameters)
        lists = np.asarray(ranker.lists(users, LENGTH))
    _check(lists, seen[users], method.label)
    lists, users = lists[has_test[users]], users[has_test[users]]
    scores, groups = score_lists(lists, wanted[users], LENGTH), users % USER_GROUPS
    return meter.reading | {
        "parameters": parameters,
        "rank": ranker.rank,
        "scored": len(users),
        **{name: float(values.mean()) for name, values in scores._asdict().items()},
        "coverage": coverage(lists, len(np.unique(train.items))),
        "group_counts": np.bincount(groups, minlength=USER_GROUPS).tolist(),
        "group_ndcg": rounded(np.bincount(groups, scores.ndcg, USER_GROUPS), 7),
        "details": ranker.details,
    }


def _check(lists: np.ndarray, seen: Any, label: str) -> None:
    if lists.ndim != 2 or len(lists) != seen.shape[0] or lists.dtype.kind != "i":
        raise RuntimeError(f"{label} did not give a row of item indices for every user")
    ordered = np.sort(lists, axis=1)
    repeated = (ordered[:, 1:] == ordered[:, :-1]) & (ordered[:, 1:] >= 0)
    if lists.max() >= seen.shape[1] or repeated.any() or hits_of(lists, seen).any():
        raise RuntimeError(
            f"{label} listed an item twice, an unknown one, or one of the user's own"
        )
