"""`adacf.load`."""

from adacf.files import PathLike
from adacf.models.adaptive import AdaptiveCF
from adacf.models.base import Recommender
from adacf.models.bayesian import BayesianCF
from adacf.models.migrations import upgraded
from adacf.models.ranker.model import RankingCF
from adacf.models.storage import read_model

MODELS: dict[str, type[Recommender]] = {
    model.kind: model for model in (AdaptiveCF, BayesianCF, RankingCF)
}


def load(path: PathLike) -> Recommender:
    """Open what `save` wrote to this path. A cut, foreign or newer file raises ValueError."""
    header, arrays = read_model(path)
    if str(header.get("kind")) not in MODELS:
        raise ValueError(f"{path} holds a model of kind {header.get('kind')!r}; upgrade adacf")
    try:
        arrays = upgraded(header["version"], header["kind"], arrays)
        return MODELS[header["kind"]].from_saved(header, arrays)
    except (LookupError, TypeError, ValueError, AttributeError, OverflowError) as fault:
        raise ValueError(f"{path} is damaged: its parts do not fit ({fault})") from fault
