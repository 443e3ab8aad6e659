"""The record of one job: what ran, and what came of it. Its file is one flat object.

Records are results/STUDY/records/DATASET/*.json, in format 2. The classes below group the fields by
the step that writes them. data.json beside them describes the data set. The study's
significance.json has the paired tests, because each user's scores, in the .users.npz beside a
record, are too large for git.
"""

from typing import Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

OK, TIMEOUT, OUT_OF_MEMORY, SKIPPED = "ok", "timeout", "out of memory", "skipped"
FAILED, NOT_RUN = "failed", "not run"  # published only by a run that ended early
DIVERGED, OUT_OF_ITERATIONS = "diverged", "ran out of iterations"  # flags of a fit that is "ok"
NO_RATINGS = "the data has no ratings"  # a reason to skip that the report passes over
NO_FOLD_IN = "it cannot fold in users who have no training rows"
USER_GROUPS = 32  # sums by group of users let any two records be compared in pairs

Parameters = dict[str, Any]
Fields = dict[str, Any]  # of a record, while a step gathers them; `RunRecord` checks the whole
Number = int | float
Span = tuple[float, float]  # when something began and ended, in Unix time


class Model(BaseModel):
    # A step is a short process, and uses few of these classes.
    model_config = ConfigDict(defer_build=True, extra="forbid")


class Budget(Model):
    seconds: float = Field(default=600, gt=0)
    memory_mb: float = Field(default=8000, gt=0)


class Range(Model):
    """The values of a parameter that a search may try. They are whole if both ends are."""

    low: Number
    high: Number
    log: bool = False
    step: Number | None = None

    @model_validator(mode="after")
    def _can_be_sampled(self) -> Self:
        if not self.low < self.high or (self.step is not None and self.step <= 0):
            raise ValueError("a range needs a low below its high, and any step above 0")
        if self.log and (self.low <= 0 or self.step not in (None, 1 if self.is_whole else None)):
            raise ValueError("a range with `log` needs a low above 0, and no step")
        return self

    @property
    def is_whole(self) -> bool:
        return isinstance(self.low, int) and isinstance(self.high, int)


class TopNProtocol(Model):
    """Which test rows count, and which items may be recommended."""

    relevant: float | str = "above-mean"
    include_seen: bool = False
    new_items_only: bool = False
    negatives: int = Field(default=0, ge=0)  # sampled for each user; with 0, all items are ranked

    def protocol(self) -> Fields:
        return {name: getattr(self, name) for name in TopNProtocol.model_fields}


class Setup(TopNProtocol):
    """What a job runs. It names no path, since records are shared."""

    dataset: str
    name: str
    kind: str  # a task's, or a diagnostic's name
    method: str = ""
    seed: int = 0
    threads: int = 1
    parameters: Parameters = {}
    grid: dict[str, list[Any]] = {}
    space: dict[str, Range] = {}
    trials: int | None = None  # the most that a search may try
    fold: int | None = None
    budget: Budget = Field(default_factory=Budget)
    exclusive: bool = False
    versions: dict[str, str | None] = {}  # by library; None if it is missing
    cores: int | None = None  # of the run, where they are fewer than the threads
    length: int = 100  # of each user's stored recommendations
    tolerance: float = 0.5
    ranks: list[int] = []
    center: bool = False
    paper_rank: int | None = None

    @property
    def is_tuned(self) -> bool:
        return bool(self.grid or self.space)


class Outcome(Model):
    status: str
    reason: str | None = None
    warning: str | None = None  # the method's own, shown under the table


class Search(Outcome):
    search: list[Fields] = []  # each trial's parameters and validation score
    search_lost: list[Fields] = []  # those without a score, with their status
    search_cpu_s: float | None = None
    search_ended: str | None = None  # "timeout" if the budget ended it
    search_span: Span | None = None


class Fit(Model):
    cpu_s: float | None = None
    wall_s: float | None = None
    peak_mb: float | None = None
    start_mb: float | None = None
    rank: int | None = None
    details: dict[str, Any] = {}  # the method's own


class Curve(Model):
    step: list[float]
    cpu_s: list[float]
    validation_mae: list[float]
    test_mae: list[float]


class TestScores(Model):
    """What both tasks with a test part say of it."""

    scored: int | None = None
    slices: dict[str, int] = {}
    unknown: dict[str, int] = {}
    group_counts: list[int] = []


class RatingScores(TestScores):
    mae: float | None = None
    rmse: float | None = None
    validation_rmse: float | None = None
    mean_rmse: float | None = None  # that of the global mean
    flag: str | None = None
    group_errors: list[float] = []
    group_squares: list[float] = []
    curve: Curve | None = None
    partial: dict[str, float] = {}  # the MAE on the share of the ratings that the method chose
    intervals: dict[str, Any] = {}
    as_new_rmse: dict[str, float] = {}


class RankingScores(TestScores):
    """These and `precision` are at a cut-off of 20, whatever the study's metrics."""

    ndcg: float | None = None
    recall: float | None = None
    coverage: float | None = None
    group_ndcg: list[float] = []
    short_lists: int | None = None
    refit: Parameters = {}
    trained_without_validation: bool = False


class SvdRun(Fit):
    repeats: int | None = None
    added_mb: float | None = None
    result_mb: float | None = None
    deviation: float | None = None  # of the singular values from the reference's


class RankRun(SvdRun):
    """A solver at one of a study's fixed ranks."""

    rank: int
    precision: str
    parameters: Parameters = {}


class SvdResult(SvdRun):
    error: float | None = None
    least_rank: int | None = None
    singular_values: list[float] = []
    by_rank: list[RankRun] = []


class DiagnosticResult(Model):
    # curve, beside the field of that name: that of the authors' predictor
    released_curve: Curve | None = None
    # theorem
    blocks: int | None = None
    printed_angle: float | None = None
    deflated_angle: float | None = None
    # kernels
    columns: int | None = None
    gflops: dict[str, float] = {}
    # serving: pairs of ours and the baseline's
    calls_ms: dict[str, dict[str, list[float]]] = {}
    fit_s: list[float] = []
    fit_and_lists_s: list[float] = []
    file_mb: list[float] = []
    updates: list[Fields] = []
    controls_ms: dict[str, dict[str, list[float]]] = {}  # with the control, and without
    http: Fields = {}
    diversities: list[Fields] = []
    vector_recall: float | None = None
    # pca
    cases: list[Fields] = []


class Machine(Model):
    host: str = ""  # a hash of its name
    cpu: str = ""
    cores: int | None = None
    memory_gb: int | None = None
    system: str = ""
    python: str = ""
    adacf: str = ""


class Provenance(Model):
    machine: Machine = Field(default_factory=Machine)
    date: str = ""
    code: str = ""  # a hash of the source that it used
    span: Span | None = None
    data_sha256: str = ""
    split_sha256: str = ""
    simd: str = ""
    blas: str = ""


class RunRecord(
    Provenance, DiagnosticResult, SvdResult, RankingScores, RatingScores, Search, Setup
):
    """Any further field is a score under its metric's name, such as `ndcg@10` or `rmse:head`."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, float | None]

    label: str = ""
    fixed: Parameters | None = None  # the parameters that the study gave, and no search chose
    outdated: str | None = None  # why a later run has no result to put in its place
    precision: float | str | None = None  # the top-N metric, or an SVD's floating-point type

    @property
    def title(self) -> str:
        return f"{self.name} (seed {self.seed})"

    def value(self, key: str) -> Any:
        """A field or a score. None if the job has none."""
        return getattr(self, key, None)

    def with_fields(self, fields: Fields) -> "RunRecord":
        return RunRecord(**self.model_dump(exclude_unset=True) | fields)


def as_text(parameters: Parameters) -> str:
    return ", ".join(
        f"{name}={value:g}" if isinstance(value, float) else f"{name}={value}"
        for name, value in parameters.items()
    )
