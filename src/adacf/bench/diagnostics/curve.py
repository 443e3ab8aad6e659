"""Fig. 2's curve: the adaptive CF without its stopping rule, on past the paper's rank."""

import warnings

import numpy as np

from adacf.bench.data.stored import load_split
from adacf.bench.jobs.job import Job
from adacf.bench.measure import Meter, time_limit
from adacf.bench.records import Fields, rounded
from adacf.models.adaptive import AdaptiveCF
from adacf.models.lookup import UnknownIdWarning

BEYOND = 100  # ranks: the five blocks that the authors' code waits for a new least error


def run(job: Job) -> Fields:
    train, validation, test = load_split(job.inputs.ratings, job.inputs.split)
    rank = (job.paper_rank or BEYOND) + BEYOND
    model = AdaptiveCF(job.seed, patience=rank, max_rank=rank)
    points: list[list[float]] = []

    def add_point(row: dict[str, float]) -> None:
        with meter.paused() as seconds:
            errors = np.abs(model.predict(test.users, test.items) - test.values)
            points.append([row["rank"], seconds, row["mae"], errors.mean()])

    warnings.simplefilter("ignore", UnknownIdWarning)  # every split leaves some ids unrated
    with time_limit(job.budget.seconds), Meter() as meter:
        model.fit(train, validation, on_step=add_point)
    names, columns = ("step", "cpu_s", "validation_mae", "test_mae"), zip(*points, strict=True)
    return meter.reading | {"curve": dict(zip(names, map(rounded, columns), strict=True))}
