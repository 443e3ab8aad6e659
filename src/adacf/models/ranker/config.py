"""What a caller may ask of RankingCF."""

from dataclasses import dataclass

from adacf.models.ranker.histories import Standardizer
from adacf.models.training import TrainingData


@dataclass(frozen=True)
class RankerConfig:
    """The arguments of `RankingCF`, which explains them, with `threads` as a number."""

    seed: int | None
    threads: int
    without: str | None
    horizon: str | None
    include_seen: bool | None

    def standardizer(self, data: TrainingData) -> Standardizer | None:
        """None if the values are not used."""
        if data.meaning == "interactions" or self.without == "ratings":
            return None
        return Standardizer.of(data.raw.data, data.meaning == "counts")
