"""This project's own model. It is not in the paper."""

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.methods._ours import fit_model
from adacf.models.bayesian import BayesianCF


def run(task: RatingTask, fixed_rank: int | None = None, pca_priors: bool = True) -> Fitted:
    return fit_model(task, BayesianCF(task.seed, task.threads, fixed_rank, pca_priors), "step")


METHOD = Method("cf", "BayesianCF (ours)", run)
