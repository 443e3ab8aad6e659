"""The items with the most training rows, for everyone: what any ranker must beat."""

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.evaluation.top_n import popular_lists


def run(task: RankingTask, positives_only: bool = False) -> Ranker:
    if task.candidates is not None:
        raise Skip("new items have no popularity")
    counts, seen = task.matrix(positives_only).sum(axis=0), task.excluded()
    return Ranker(lambda users, n: popular_lists(counts, seen[users], n))


METHOD = Method("ranking", "Popular", run, {"positives_only": [False, True]})
