"""A study's choice of metrics, cut-offs and significance test."""

from pathlib import Path
from typing import Any

from adacf.plugins import METRICS, TESTS

STORED_LENGTH = 100  # of each user's recommendations, so that any usual cut-off needs no new fit


class Scoring:
    def __init__(self, config: dict[str, Any]) -> None:
        self.metrics: list[str] = config["metrics"]
        self.cutoffs: list[int] = sorted(config["cutoffs"])
        self.length = max(STORED_LENGTH, *self.cutoffs)
        self.test: str = config["significance_test"]
        metric, _, cutoff = config["tuning_metric"].rpartition("@")
        self.tuning_metric = _absolute(metric), int(cutoff)
        for given in *self.metrics, metric:
            METRICS.find(given)
        names = [METRICS.name_of(given) for given in self.metrics]
        for name, given in zip(names, self.metrics, strict=True):
            if names.count(name) > 1 or (given.endswith(".py") and name in METRICS.names()):
                raise ValueError(f"the name {name!r} is taken; rename the metric {given}")
        TESTS.find(self.test)

    def summary(self) -> dict[str, Any]:
        """All that the tables need, so that they can be redrawn without the user's files."""
        fields = "label", "higher_is_better", "format"
        metrics = {
            METRICS.name_of(given): {key: getattr(METRICS.find(given), key) for key in fields}
            for given in self.metrics
        }
        source, cutoff = self.tuning_metric
        tuning = f"{METRICS.find(source).label}@{cutoff}"
        return {
            "metrics": metrics,
            "cutoffs": self.cutoffs,
            "tuning_metric": tuning,
            "significance_test": self.test,
        }


def _absolute(given: str) -> str:
    """A method may change the working folder."""
    return str(Path(given).expanduser().resolve()) if given.endswith(".py") else given
