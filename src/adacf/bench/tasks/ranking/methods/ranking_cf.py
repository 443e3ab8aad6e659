"""This project's top-N model, by default with no option, as `adacf.fit` gives it.

`horizon: next` or `any` overrules the data on the order, and `repeats: true` or `false` on seen
items. `features: false` or `shuffled` takes the item features away, and `without` is for ablations.
"""

from dataclasses import replace

from adacf.bench.methods.base import Method, Ranker, RankingTask, Skip
from adacf.bench.tasks.features import chosen_features
from adacf.bench.tasks.ranking.own_models import as_ranker
from adacf.models.ranker import RankingCF


def run(
    task: RankingTask,
    without: str | None = None,
    horizon: str = "auto",
    repeats: bool | str = "auto",
    features: bool | str = True,
) -> Ranker:
    """A model that learns from repeats still lists seen items only where the protocol allows."""
    if horizon == "next" and task.train.times is None:
        raise Skip("it needs a split by time")
    include_seen = None if repeats == "auto" else bool(repeats) and task.include_seen
    aim = None if horizon == "any" else horizon
    model = RankingCF(task.seed, task.threads, without, horizon=aim, include_seen=include_seen)
    ranker = as_ranker(task, model, chosen_features(task, features))
    decided = {"uses_order": model.uses_order_, "uses_repeats": model.include_seen_}
    return replace(ranker, details=ranker.details | decided)


METHOD = Method("ranking", "RankingCF (ours)", run)
