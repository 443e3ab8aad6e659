"""This project's top-N model. `without` is for ablations."""

from dataclasses import replace

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.ranking.methods._ours import as_ranker
from adacf.models.ranker import RankingCF


def run(
    task: RankingTask,
    without: str | None = None,
    horizon: str | None = None,
    repeats: bool = True,
    features: bool = True,
) -> Ranker:
    """Without `repeats`, it recommends no seen item even where the protocol allows that."""
    if horizon and task.train.times is None:
        raise Skip("it needs a split by time")
    include_seen = repeats and task.include_seen
    model = RankingCF(task.seed, task.threads, without, horizon=horizon, include_seen=include_seen)
    ranker = as_ranker(task, model, task.item_features if features else None)
    return replace(ranker, details={"uses_order": model.uses_order_}) if horizon else ranker


METHOD = Method("ranking", "RankingCF (ours)", run)
