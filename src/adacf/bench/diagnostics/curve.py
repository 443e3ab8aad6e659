"""Fig. 2's curves: the adaptive CF without its stopping rule, from rank 1 to past the paper's."""

import warnings

import numpy as np

from adacf.bench.data.stored import load_split
from adacf.bench.jobs.job import Job
from adacf.bench.measure import Meter, time_limit
from adacf.bench.records import Fields, rounded
from adacf.models.adaptive import AdaptiveCF
from adacf.models.lookup import UnknownIdWarning
from adacf.ratings.table import Ratings

BEYOND = 100  # ranks: the five blocks that the authors' code waits for a new least error
# Alg. 5 never tries these ranks, and the least MAE may be at one of them.
WITHIN_FIRST_BLOCK = 1, 2, 3, 5, 7, 10, 14
# The authors' predictor reads a user's whole history for each pair, which would take hours on
# MovieLens-20M's held-out ratings.
MOST_RELEASED_PAIRS = 50_000


def run(job: Job) -> Fields:
    train, *held_out = load_split(job.inputs.ratings, job.inputs.split)
    rank = (job.paper_rank or BEYOND) + BEYOND
    samples = [_sample(part, job.seed) for part in held_out]
    warnings.simplefilter("ignore", UnknownIdWarning)  # every split leaves some ids unrated
    with time_limit(job.budget.seconds), Meter() as meter:
        printed = _curve("printed", rank, job.seed, train, *held_out)
        released = _curve("released", rank, job.seed, train, *samples)
    return meter.reading | {"curve": printed, "released_curve": released}


def _sample(ratings: Ratings, seed: int) -> Ratings:
    order = np.random.default_rng(seed).permutation(len(ratings))
    return ratings.take(np.sort(order[:MOST_RELEASED_PAIRS]))


def _curve(
    predictor: str, rank: int, seed: int, train: Ratings, validation: Ratings, test: Ratings
) -> Fields:
    def points_up_to(most: int) -> list[list[float]]:
        model = AdaptiveCF(seed, 1, predictor, patience=most, max_rank=most)
        points: list[list[float]] = []

        def add_point(row: dict[str, float]) -> None:
            with meter.paused() as seconds:
                errors = np.abs(model.predict(test.users, test.items) - test.values)
                points.append([row["rank"], seconds, row["mae"], errors.mean()])

        with Meter() as meter:
            model.fit(train, validation, on_step=add_point)
        return points

    by_rank = {
        point[0]: point for most in (*WITHIN_FIRST_BLOCK, rank) for point in points_up_to(most)
    }
    names = "step", "cpu_s", "validation_mae", "test_mae"
    return dict(zip(names, map(rounded, zip(*by_rank.values(), strict=True)), strict=True))
