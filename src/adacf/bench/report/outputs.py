"""Every table and figure that a study can have. A new one is a function and a line here."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto
from pathlib import Path

from matplotlib.figure import Figure

from adacf.bench.config.files import read_yaml
from adacf.bench.project import ROOT
from adacf.bench.records import read_json
from adacf.bench.registry import RANKING, RATING, SVD, Task
from adacf.bench.report import data_tables, pca, serving
from adacf.bench.report.formats import Table
from adacf.bench.report.paper import tables as paper
from adacf.bench.report.results import EXACT_SOLVERS, Results
from adacf.bench.report.tasks import ranking, rating, svd
from adacf.bench.study.study import Study

TEMPLATE = Path(__file__).with_name("report.html.jinja")
CAPTIONS = ROOT / "workflow" / "report"


class Need(Enum):
    """What a config must ask for, beside names of methods and diagnostics, to be sure of a file."""

    SVD = auto()
    TOLERANCE = auto()  # an SVD to one, and not at fixed ranks
    EXACT_SOLVER = auto()
    RATINGS = auto()
    TOP_N = auto()
    RESULTS = auto()  # which no config can promise


@dataclass(frozen=True)
class Plot:
    file: str
    paint: Callable[[Figure, Results], None]
    needs: tuple[Need | str, ...]

    @property
    def caption(self) -> Path:
        return CAPTIONS / f"{self.file}.txt"


@dataclass(frozen=True)
class Section:
    """A numbered table, and what the report shows under it."""

    number: int
    build: Callable[[Results], Table]
    needs: tuple[Need | str, ...] = ()
    task: Task | None = None  # which must have run
    beside_paper: Callable[[Results], Table] | None = None  # with `claims`
    plots: tuple[Plot, ...] = ()

    @property
    def file(self) -> str:
        return f"table{self.number}"

    @property
    def paper_file(self) -> str:
        return f"paper_{self.file}"

    def table(self, results: Results) -> Table | None:
        if self.task and not results.ran(self.task.key):
            return None
        return replace(self.build(results), number=self.number)


SECTIONS = (
    Section(1, data_tables.data_table),
    Section(
        2,
        svd.speed_up_table,
        (Need.TOLERANCE,),
        SVD,
        paper.svd_table,
        (Plot("fig1", svd.singular_values_figure, (Need.TOLERANCE, Need.EXACT_SOLVER)),),
    ),
    Section(
        3,
        rating.accuracy_table,
        (Need.RATINGS,),
        RATING,
        paper.rating_table,
        (
            Plot("frontier", rating.frontier_figure, (Need.RATINGS,)),
            Plot("fig2", rating.rank_curve_figure, (Need.RATINGS, "adaptive-cf")),
            Plot("fig3", rating.rmf_curve_figure, (Need.RATINGS, "rmf")),
            Plot("search", rating.search_figure, (Need.RESULTS,)),
        ),
    ),
    Section(4, svd.solver_table, (Need.SVD,), SVD),
    Section(5, data_tables.kernel_table, ("kernels",)),
    Section(
        6,
        ranking.accuracy_table,
        (Need.TOP_N,),
        RANKING,
        plots=(
            Plot("list_frontier", ranking.frontier_figure, (Need.TOP_N,)),
            Plot("list_search", ranking.search_figure, (Need.RESULTS,)),
        ),
    ),
    Section(7, rating.calibration_table, (Need.RESULTS,), RATING),
    Section(8, ranking.p_value_table, (Need.RESULTS,), RANKING),
    Section(9, ranking.by_slice_table, (Need.TOP_N,), RANKING),
    Section(10, rating.by_slice_table, (Need.RATINGS,), RATING),
    Section(11, serving.serving_table, ("serving",)),
    Section(12, serving.update_table, ("serving",)),
    Section(13, pca.pca_table, ("pca",)),
    Section(14, serving.controls_table, ("serving",)),
    Section(15, serving.diversity_table, ("serving",)),
)


def templates() -> list[Path]:
    return [TEMPLATE, *(plot.caption for section in SECTIONS for plot in section.plots)]


def figure_folder(results: Path) -> Path:
    """From results/NAME to figures/NAME. Any other folder holds its own."""
    if results.parent.name != "results":
        return results / "figures"
    return results.parent.parent / "figures" / results.name


def declared_files(study: Study, results: str) -> list[str]:
    """The files that a study has, whatever its results."""
    asked = [_asked_on(study, dataset) for dataset in study.datasets]

    def is_sure(output: Section | Plot) -> bool:
        return any(on_dataset.issuperset(output.needs) for on_dataset in asked)

    folder, claims = Path(results), study.config.claims
    files = [folder / "report.html", folder / "claims.md"] if claims else [folder / "report.html"]
    for section in filter(is_sure, SECTIONS):
        names = [section.file]
        if claims and section.beside_paper:
            names.append(section.paper_file)
        files += (folder / f"{name}.{end}" for name in names for end in ("csv", "md", "tex"))
        for plot in filter(is_sure, section.plots):
            files += (figure_folder(folder) / f"{plot.file}.{end}" for end in ("png", "pdf"))
    return [*map(str, files)]


def _asked_on(study: Study, dataset: str) -> set[Need | str]:
    settings, entry = study.settings(dataset), study.config.catalogue[dataset]
    # Whether a user's data has ratings is not known before it is read.
    has_ratings = dataset in read_yaml("config/datasets.yaml") and not (
        entry.read.layout or entry.format
    )
    is_asked = {
        Need.SVD: settings.svd_methods,
        Need.TOLERANCE: settings.svd_methods and not settings.ranks,
        Need.EXACT_SOLVER: set(EXACT_SOLVERS) & set(settings.svd_methods),
        Need.RATINGS: settings.methods and has_ratings,
        Need.TOP_N: settings.ranking_methods,
    }
    return {
        *(need for need in is_asked if is_asked[need]),
        *settings.methods,
        *settings.diagnostics,
    }


def forget_if_incomplete(listing: Path) -> None:
    """Have the study drawn again if one of its files is gone."""
    if listing.exists() and not all(Path(file).exists() for file in read_json(listing)["files"]):
        listing.unlink()
