"""RankingCF: item-kNN generates candidates, and a small neural network re-ranks them."""

from adacf.models.ranker.model import RankingCF

__all__ = ["RankingCF"]
