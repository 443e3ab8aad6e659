"""What a study's published results say of the study itself. It names no local path."""

from adacf.bench.records.run import Model


class MetricLabel(Model):
    label: str
    higher_is_better: bool
    format: str


class MissingData(Model):
    """A data set that a run could not prepare."""

    label: str
    reason: str


class StudyRecord(Model):
    study: str = ""
    title: str = ""
    datasets: list[str]
    merged: list[str] = []  # the studies that it was put together from
    stood_in: list[str] = []  # real data sets, for which synthetic ones ran
    missing: dict[str, MissingData] = {}
    tolerance: float = 0.5
    claims: bool = False
    ranking_methods: list[str] = []
    methods: list[str] = []
    svd_methods: list[str] = []
    metrics: dict[str, MetricLabel] = {}
    cutoffs: list[int] = []
    tuning_metric: str = ""
    significance_test: str = ""
    references: dict[str, str] = {}  # by the key of a task's list

    def listed(self, key: str) -> list[str]:
        """The names under a task's key."""
        return getattr(self, key)


class ReportJob(Model):
    """What the step that publishes a study is told."""

    study: StudyRecord
    folder: str
    records_hash: str = ""  # of their paths, which are too many for one argument
    declared: list[str] = []  # the files that the workflow expects
