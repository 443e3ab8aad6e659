"""This project's model for lists. `without` is for ablations."""

from adacf.bench.methods.base import Method, Ranker, RankingTask
from adacf.bench.tasks.ranking.methods._ours import model_lists
from adacf.models.ranker import RankingCF


def run(task: RankingTask, without: str | None = None) -> Ranker:
    return model_lists(task, RankingCF(task.seed, task.threads, without))


METHOD = Method("ranking", "RankingCF (ours)", run)
