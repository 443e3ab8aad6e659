"""`adacf.load`."""

from adacf.files import PathLike
from adacf.models.adaptive import AdaptiveCF
from adacf.models.base import Recommender
from adacf.models.bayesian import BayesianCF
from adacf.models.storage import read_model

MODELS: dict[str, type[Recommender]] = {model.kind: model for model in (AdaptiveCF, BayesianCF)}


def load(path: PathLike) -> Recommender:
    """Open a model written by `save`. A cut, foreign or newer file raises ValueError."""
    header, arrays = read_model(path)
    if str(header.get("kind")) not in MODELS:
        raise ValueError(f"{path} holds a model of kind {header.get('kind')!r}; upgrade adacf")
    try:
        return MODELS[header["kind"]].from_saved(header, arrays)
    except (KeyError, IndexError, TypeError, ValueError) as fault:
        raise ValueError(f"{path} is damaged: its parts do not fit ({fault})") from fault
