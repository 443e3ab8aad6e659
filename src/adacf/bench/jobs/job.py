"""What the steps of a job are told: tune, fit and score. A change to any of it reruns the step."""

from adacf.bench.records import Model, Parameters, Setup, TopNProtocol


class Inputs(Model):
    """The files that a step reads. Those that it has no use for are empty."""

    ratings: str
    data: str = ""  # the data set's record
    split: str = ""
    search: str = ""
    reference: str = ""  # the exact singular values
    rank_from: str = ""  # the fit whose rank it takes
    first_seed: str = ""  # the same method's fit on that
    fit: str = ""

    def paths(self) -> dict[str, str]:
        return {name: path for name, path in self if path}

    def of_other_steps(self) -> list[str]:
        """All but the prepared data, which counts by its hash and not by its file's age."""
        return [path for name, path in self.paths().items() if name not in ("ratings", "data")]


class Job(Setup):
    """A search, a fit or a diagnostic. Beyond its `Setup`, nothing here goes into its record."""

    inputs: Inputs
    data: list[str] = []  # what identifies the prepared data
    method_file: str | None = None  # if the method is a user's
    input_hashes: list[str] = []  # of the files that the method names
    splitter: str = "random"  # a name, or a user's file
    requirements: list[str] = []  # of an environment of its own
    python: str | None = None
    tuning_metric: tuple[str, int] = ("ndcg", 20)
    start: Parameters = {}  # of a search: the method's defaults
    imports: list[str] = []  # the modules that a search loads once for all its trials

    @property
    def has_own_environment(self) -> bool:
        return bool(self.requirements or self.python)


class ScoreJob(TopNProtocol):
    inputs: Inputs
    label: str = ""
    splitter: str = "random"
    metrics: list[str] = []
    cutoffs: list[int] = []
