"""Adaptive-rank SVD, and recommenders that choose their own rank."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from adacf import moved  # noqa: F401  (keeps old import paths open)

if TYPE_CHECKING:
    from adacf.lowrank.api import svd
    from adacf.lowrank.pca import AdaptivePCA
    from adacf.lowrank.result import SVDResult, ToleranceWarning
    from adacf.models.adaptive import AdaptiveCF
    from adacf.models.bayesian import BayesianCF
    from adacf.models.loading import load
    from adacf.ratings.read import read_ratings
    from adacf.ratings.table import Ratings

__version__ = "0.1.0"
__all__ = [
    "AdaptiveCF",
    "AdaptivePCA",
    "BayesianCF",
    "Ratings",
    "SVDResult",
    "ToleranceWarning",
    "load",
    "read_ratings",
    "svd",
]

# Names load on first use, so that `adacf --help` waits for neither pandas nor scikit-learn.
_HOMES = {
    "AdaptiveCF": "models.adaptive",
    "AdaptivePCA": "lowrank.pca",
    "BayesianCF": "models.bayesian",
    "Ratings": "ratings.table",
    "SVDResult": "lowrank.result",
    "ToleranceWarning": "lowrank.result",
    "load": "models.loading",
    "read_ratings": "ratings.read",
    "svd": "lowrank.api",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'adacf' has no attribute {name!r}")
    return getattr(import_module(f"adacf.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
