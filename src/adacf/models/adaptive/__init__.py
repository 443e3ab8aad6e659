"""AdaptiveCF, the paper's recommender."""

from adacf.models.adaptive.model import AdaptiveCF

__all__ = ["AdaptiveCF"]
