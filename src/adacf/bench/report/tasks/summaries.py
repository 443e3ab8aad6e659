"""What each task says in short: in the terminal, and on the report's first screen."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from adacf.bench.records import RunRecord, StudyRecord
from adacf.bench.registry import RANKING, RATING, SVD
from adacf.bench.report.formats import Table
from adacf.bench.report.leaderboard import Answer
from adacf.bench.report.results import Results
from adacf.bench.report.tasks import ranking, rating, svd


class Summary(NamedTuple):
    outcome: Callable[[RunRecord, StudyRecord], str]  # of one job, for its line of progress
    brief_table: Callable[[Results], Table]
    answers: Callable[[Results], Iterator[Answer]]


SUMMARIES = {
    RANKING.kind: Summary(ranking.outcome, ranking.brief_table, ranking.answers),
    RATING.kind: Summary(rating.outcome, rating.brief_table, rating.answers),
    SVD.kind: Summary(svd.outcome, svd.brief_table, svd.answers),
}
LEADERBOARDS = {RANKING.kind: ranking.leaderboard, RATING.kind: rating.leaderboard}
