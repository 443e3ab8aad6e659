"""This project's top-N model. `without` is for ablations."""

from adacf.bench.methods.base import Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.methods._ours import as_ranker
from adacf.models.ranker import RankingCF


def run(task: RankingTask, without: str | None = None) -> Ranker:
    return as_ranker(task, RankingCF(task.seed, task.threads, without))


METHOD = Method("ranking", "RankingCF (ours)", run)
