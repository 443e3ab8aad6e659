"""A study's choice of metrics, cut-offs and significance test."""

from pathlib import Path

from adacf.bench.config.study import StudyConfig
from adacf.bench.records import MetricLabel
from adacf.plugins import METRICS, TESTS

STORED_LENGTH = 100  # of each user's recommendations, so that any usual cut-off needs no new fit


class Scoring:
    def __init__(self, config: StudyConfig) -> None:
        self.metrics: list[str] = config.metrics
        self.cutoffs: list[int] = sorted(config.cutoffs)
        self.length = max(STORED_LENGTH, *self.cutoffs)
        self.test: str = config.significance_test
        metric, _, cutoff = config.tuning_metric.rpartition("@")
        self.tuning_metric = absolute(metric), int(cutoff)
        for given in *self.metrics, metric:
            METRICS.find(given)
        names = [METRICS.name_of(given) for given in self.metrics]
        for name, given in zip(names, self.metrics, strict=True):
            if names.count(name) > 1 or (given.endswith(".py") and name in METRICS.names()):
                raise ValueError(f"the name {name!r} is taken; rename the metric {given}")
        TESTS.find(self.test)

    def labels(self) -> dict[str, MetricLabel]:
        """All that the tables need, so that they can be redrawn without the user's files."""
        metrics = {METRICS.name_of(given): METRICS.find(given) for given in self.metrics}
        return {
            name: MetricLabel(label=m.label, higher_is_better=m.higher_is_better, format=m.format)
            for name, m in metrics.items()
        }

    def tuning_label(self) -> str:
        source, cutoff = self.tuning_metric
        return f"{METRICS.find(source).label}@{cutoff}"


def absolute(given: str) -> str:
    """A method may change the working folder."""
    return str(Path(given).expanduser().resolve()) if given.endswith(".py") else given
