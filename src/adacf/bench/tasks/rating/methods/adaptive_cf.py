"""The paper's method, with its Algorithm 4."""

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.own_models import fit_model
from adacf.models.adaptive import AdaptiveCF


def run(task: RatingTask, block_size: int = 20, patience: int = 5) -> Fitted:
    model = AdaptiveCF(task.seed, task.threads, block_size=block_size, patience=patience)
    return fit_model(task, model, "rank")


METHOD = Method("cf", "Adaptive CF", run)
