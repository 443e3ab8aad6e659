"""BayesianCF: Bayesian matrix factorization, with a residual item-kNN and intervals."""

from adacf.models.bayesian.model import BayesianCF

__all__ = ["BayesianCF"]
