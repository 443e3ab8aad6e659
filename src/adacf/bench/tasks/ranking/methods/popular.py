"""The items with the most training rows, for everyone: what any ranker must beat."""

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.ranking.summaries import FORMS
from adacf.evaluation.top_n import popular_lists


def run(task: RankingTask, positives_only: bool = False, value_power: float = 0.0) -> Ranker:
    if task.candidates is not None:
        raise Skip("new items have no popularity")
    counts, seen = task.matrix(positives_only, value_power).sum(axis=0), task.excluded()
    return Ranker(
        lambda users, n: popular_lists(counts, seen[users], n),
        fold_in=lambda histories, n: popular_lists(counts, task.excluded(histories), n),
    )


METHOD = Method("ranking", "Popular", run, FORMS)
