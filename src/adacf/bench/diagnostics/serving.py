"""What RankingCF costs to serve, beside implicit's ALS; and what `partial_fit` loses to a refit."""

import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp

from adacf.bench.data.stored import load_ratings
from adacf.bench.diagnostics import shop
from adacf.bench.errors import Skip
from adacf.bench.jobs.job import Job
from adacf.bench.measure import time_limit
from adacf.bench.records import Fields
from adacf.evaluation.splitting import split
from adacf.models.evaluation import evaluate
from adacf.models.ranker import RankingCF
from adacf.ratings.table import Ratings

TURNS, CALLS_PER_TURN = 10, 100  # a turn is long enough for each side to keep its own caches warm
LENGTH, ALLOWED = 10, 5000
MOST_FITS, ENOUGH_SECONDS = 3, 15.0
NEW_USERS = (0.05, 0.2, 0.5, 0.8)  # shares of all

Call = Callable[[int], object]


def run(job: Job) -> Fields:
    try:
        from implicit.cpu.als import AlternatingLeastSquares
    except ImportError:
        raise Skip("it needs implicit") from None
    warnings.simplefilter("ignore")  # every split leaves some ids without rows
    ratings = load_ratings(job.inputs.ratings).merged()
    train, test = split(ratings, by="random" if ratings.times is None else "time")
    train = train.compact()
    R = sp.csr_matrix((np.ones(len(train), np.float32), (train.users, train.items)), train.shape)
    users = np.arange(R.shape[0])
    with time_limit(job.budget.seconds):
        fits: list[list[float]] = []
        while len(fits) < MOST_FITS and np.sum(fits) < ENOUGH_SECONDS:
            ours, als = (
                RankingCF(threads=1),
                AlternatingLeastSquares(128, 10, 10, iterations=15, num_threads=1, random_state=0),
            )
            works = [
                partial(ours.fit, train),
                partial(als.fit, R, show_progress=False),
                partial(ours.recommend_many, n=20),
                partial(als.recommend, users, R, 20),
            ]
            fits.append([*map(_seconds, works)])
        fit, lists = np.median(fits, axis=0).reshape(2, 2)
        calls = {name: _in_turns(*sides) for name, sides in _calls(ours, als, R).items()}
        files, asked = [_file_mb(model) for model in (ours, als)], _some_users(ours)
        controls = {
            name: _in_turns(call, lambda n: ours.recommend(asked[n], LENGTH))
            for name, call in shop.control_calls(ours, asked).items()
        }
        return {
            "calls_ms": calls,
            "controls_ms": controls,
            "http": shop.over_http(ours, asked),
            "diversities": shop.diversity_curve(ours, test),
            "vector_recall": shop.vector_recall(ours),
            "fit_s": fit.round(3).tolist(),
            "fit_and_lists_s": (fit + lists).round(3).tolist(),
            "file_mb": files,
            "updates": [_update(ours, train, test, share) for share in NEW_USERS],
        }


def _seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def _some_users(model: RankingCF) -> list:
    return np.random.default_rng(0).choice(model.user_ids_, TURNS * CALLS_PER_TURN).tolist()


def _calls(ours: RankingCF, als: Any, R: sp.csr_matrix) -> dict[str, tuple[Call, Call]]:
    """Each side's call for the nth request. implicit gets indices, and its rows cut out already."""
    rng = np.random.default_rng(0)
    users, items = (rng.integers(side, size=TURNS * CALLS_PER_TURN) for side in R.shape)
    rows, allowed = [R[user] for user in users], rng.permutation(R.shape[1])[:ALLOWED]
    user_ids, item_ids = ours.user_ids_[users].tolist(), ours.item_ids_[items].tolist()
    histories, allowed_ids = (
        [ours.item_ids_[row.indices].tolist() for row in rows],
        ours.item_ids_[allowed].to_numpy(),
    )
    return {
        "recommend": (
            lambda n: ours.recommend(user_ids[n], LENGTH),
            lambda n: als.recommend(users[n], rows[n], LENGTH),
        ),
        "recommend_new": (
            lambda n: ours.recommend_new(histories[n], LENGTH),
            lambda n: als.recommend(0, rows[n], LENGTH, recalculate_user=True),
        ),
        "recommend_among": (
            lambda n: ours.recommend(user_ids[n], LENGTH, allowed_ids),
            lambda n: als.recommend(users[n], rows[n], LENGTH, items=allowed),
        ),
        "similar_items": (
            lambda n: ours.similar_items(item_ids[n], LENGTH),
            lambda n: als.similar_items(items[n], LENGTH + 1),
        ),
    }


def _in_turns(*sides: Call) -> dict[str, list[float]]:
    times: list[list[float]] = [[] for _ in sides]
    for turn in np.arange(TURNS * CALLS_PER_TURN).reshape(TURNS, -1):
        for call, own in zip(sides, times, strict=True):
            own += [1000 * _seconds(partial(call, n)) for n in turn]
    median, p99 = np.percentile(times, [50, 99], axis=1).round(4).tolist()
    return {"median": median, "p99": p99}


def _file_mb(model: Any) -> float:
    with tempfile.TemporaryDirectory() as folder:
        model.save(path := str(Path(folder, "model.npz")))
        return round(Path(path).stat().st_size / 1e6, 1)


def _update(refitted: RankingCF, train: Ratings, test: Ratings, share: float) -> Fields:
    """These users' rows come after the fit. Their recommendations are scored."""
    is_new = np.random.default_rng(0).random(train.shape[0]) < share
    model = RankingCF(threads=1).fit(train.take(~is_new[train.users]))
    seconds = _seconds(partial(model.partial_fit, train.take(is_new[train.users])))
    held = test.take(test.user_ids.isin(train.user_ids[is_new])[test.users])
    scores = [round(evaluate(one, held)["ndcg"], 5) for one in (model, refitted)]
    return {"share": share, "seconds": round(seconds, 3), "ndcg": scores}
