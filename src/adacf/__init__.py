"""Adaptive-rank SVD, and recommenders that choose their own rank."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from adacf.evaluation.comparison import compare
    from adacf.evaluation.scoring import score
    from adacf.evaluation.splitting import k_core, split
    from adacf.io._history import read_history
    from adacf.io._items import read_items, read_labels
    from adacf.io._options import RatingsFileWarning
    from adacf.io._read import read_ratings
    from adacf.lowrank.adaptive_svd import AdaptiveSVD
    from adacf.lowrank.api import svd
    from adacf.lowrank.graded import ResolutionWarning
    from adacf.lowrank.pca import AdaptivePCA
    from adacf.lowrank.result import SVDResult, ToleranceWarning
    from adacf.lowrank.single_cell import anndata_pca
    from adacf.models.adaptive import AdaptiveCF
    from adacf.models.bayesian import BayesianCF
    from adacf.models.evaluation import evaluate
    from adacf.models.loading import load
    from adacf.models.lookup import UnknownIdWarning
    from adacf.models.ranker import RankingCF
    from adacf.ratings.table import Ratings

__version__ = "0.3.0"
__all__ = [
    "AdaptiveCF",
    "AdaptivePCA",
    "AdaptiveSVD",
    "BayesianCF",
    "RankingCF",
    "Ratings",
    "RatingsFileWarning",
    "ResolutionWarning",
    "SVDResult",
    "ToleranceWarning",
    "UnknownIdWarning",
    "anndata_pca",
    "compare",
    "evaluate",
    "k_core",
    "load",
    "read_history",
    "read_items",
    "read_labels",
    "read_ratings",
    "score",
    "split",
    "svd",
]

# Names load on first use, so that `adacf --help` waits for neither pandas nor scikit-learn.
_HOMES = {
    "AdaptiveCF": "models.adaptive",
    "AdaptivePCA": "lowrank.pca",
    "AdaptiveSVD": "lowrank.adaptive_svd",
    "BayesianCF": "models.bayesian",
    "RankingCF": "models.ranker",
    "Ratings": "ratings.table",
    "RatingsFileWarning": "io._options",
    "ResolutionWarning": "lowrank.graded",
    "SVDResult": "lowrank.result",
    "ToleranceWarning": "lowrank.result",
    "UnknownIdWarning": "models.lookup",
    "anndata_pca": "lowrank.single_cell",
    "compare": "evaluation.comparison",
    "evaluate": "models.evaluation",
    "k_core": "evaluation.splitting",
    "load": "models.loading",
    "read_history": "io._history",
    "read_items": "io._items",
    "read_labels": "io._items",
    "read_ratings": "io._read",
    "score": "evaluation.scoring",
    "split": "evaluation.splitting",
    "svd": "lowrank.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'adacf' has no attribute {name!r}")
    return getattr(import_module(f"adacf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
