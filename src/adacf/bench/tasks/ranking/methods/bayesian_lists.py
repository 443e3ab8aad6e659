"""BayesianCF, recommending by predicted rating."""

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.records import NO_RATINGS
from adacf.bench.tasks.ranking.own_models import as_ranker
from adacf.models.bayesian import BayesianCF


def run(task: RankingTask) -> Ranker:
    if task.train.meaning != "ratings":
        raise Skip(NO_RATINGS)
    return as_ranker(task, BayesianCF(task.seed, task.threads))


METHOD = Method("ranking", "BayesianCF by predicted rating (ours)", run)
