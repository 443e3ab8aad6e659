"""AdaptiveCF, the paper's recommender."""

from adacf.models.adaptive._model import AdaptiveCF

__all__ = ["AdaptiveCF"]
