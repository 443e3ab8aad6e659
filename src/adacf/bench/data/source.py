"""What the steps on a data set are told: fetch, prepare and split."""

from adacf.bench.config.dataset import DatasetEntry
from adacf.bench.records import Model


class LocalFile(Model):
    path: str
    sha256: str = ""


class Source(Model):
    """A data set's entry, with those of its files that have been found."""

    dataset: str
    entry: DatasetEntry
    data_dir: str = "data"
    file: LocalFile | None = None
    companions: dict[str, LocalFile] = {}  # by the entry's key


class PrepareJob(Model):
    source: str  # the fetch step's output
    ratings: str


class SplitJob(Model):
    ratings: str
    seed: int
    by: str | None = None  # the splitter of the data set's own protocol, or None for 90/5/5
    share: float = 0.2
    validation_share: float = 0.15  # of the training part
    folds: int | None = None
    without_repeats: bool = False
    data: list[str] = []  # what identifies the prepared data
