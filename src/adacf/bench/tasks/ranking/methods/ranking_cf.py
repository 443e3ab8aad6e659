"""This project's top-N model. `without` is for ablations."""

from dataclasses import replace

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.features import chosen_features
from adacf.bench.tasks.ranking.own_models import as_ranker
from adacf.models.ranker import RankingCF


def run(
    task: RankingTask,
    without: str | None = None,
    horizon: str | None = None,
    repeats: bool | str = True,
    features: bool | str = True,
) -> Ranker:
    """Without `repeats`, it recommends no seen item even where the protocol allows that. With
    "auto" it learns from any repeats, even where the protocol lists only new items."""
    if horizon == "next" and task.train.times is None:
        raise Skip("it needs a split by time")
    include_seen = (
        None if repeats == "auto" and not task.include_seen else bool(repeats) and task.include_seen
    )
    model = RankingCF(task.seed, task.threads, without, horizon=horizon, include_seen=include_seen)
    ranker = as_ranker(task, model, chosen_features(task, features))
    of_order = {"uses_order": model.uses_order_} if horizon else {}
    return replace(ranker, details=ranker.details | of_order)


METHOD = Method("ranking", "RankingCF (ours)", run)
