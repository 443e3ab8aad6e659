"""Which method to use for lists."""

from collections.abc import Iterator

from adacf.bench.report.contest import Answer, Contest, contest_answer
from adacf.bench.report.results import Results

_MODELS = {"ranking-cf": "ranking"}
LISTS = Contest(
    "For top-N lists", "ranking_methods", "ndcg", "nDCG@20", -1, ("group_ndcg",), _MODELS
)


def answers(results: Results) -> Iterator[Answer]:
    return contest_answer(results, LISTS)
