"""The record of a prepared data set."""

from typing import Any, Literal

from pydantic import Field

from adacf.bench.records.run import Model, TopNProtocol


class Origin(Model):
    """A file, a package, or the arguments of the synthetic generator."""

    file: str | None = None
    sha256: str | None = None
    official: bool = False  # whether the hash is the catalogue's
    package: str | None = None
    generator: dict[str, int] | None = None


class DataRecord(TopNProtocol):
    kind: Literal["data"]
    dataset: str
    label: str
    synthetic: bool = False
    stands_for: str | None = None
    untouched: bool = False  # whether it chose no constant of our models
    credit: str = ""
    source: Origin = Field(default_factory=Origin)
    filter: dict[str, Any] = {}
    options: dict[str, Any] = {}  # of the reader
    read: int = 0  # ratings, before the filter
    repeats: int = 0
    users: int = 0
    items: int = 0
    ratings: int = 0
    range: tuple[float, float] = (0, 0)
    values: str = "ratings"  # or interactions
    meaning: str = "ratings"
    split: str = "random"  # the splitter's name, or "published" for a test file
    splitter: str = "random"
    test: str = ""  # in words
    rating_split: str = "random"
    shuffle_ties: bool = False
    without_repeats: bool = False
    features: bool = False
    holds_out_users: bool = False
    folds: int | None = None
    has_values: bool = True  # ratings, counts or repeats, which a method could weigh a pair by
    ids_sha256: str = ""  # of the users' and items' own ids
    sha256: str = ""  # of the prepared arrays
