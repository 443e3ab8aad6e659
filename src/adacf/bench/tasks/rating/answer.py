"""Which method to use for ratings."""

from collections.abc import Iterator

from adacf.bench.report.contest import Answer, Contest, contest_answer
from adacf.bench.report.results import Results

_SUMS = "group_squares", "group_errors"  # records of version 0.1 have only the second
_MODELS = {"bayesian-cf": "bayesian", "adaptive-cf": "adaptive"}
RATINGS = Contest("For predicted ratings", "methods", "rmse", "RMSE", 1, _SUMS, _MODELS)


def answers(results: Results) -> Iterator[Answer]:
    return contest_answer(results, RATINGS)
