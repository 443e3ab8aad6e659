"""The files that drawing a study reads and writes. Light enough for the Snakefile to import."""

from pathlib import Path
from typing import TYPE_CHECKING

from adacf.bench.config import read_yaml
from adacf.bench.project import ROOT
from adacf.bench.records import read_record
from adacf.bench.tasks import RANKING, RATING, SVD, TASKS

if TYPE_CHECKING:
    from adacf.bench.study import Study

TEMPLATE = Path(__file__).with_name("report.html.jinja")
CAPTIONS = ROOT / "workflow" / "report"


def caption_file(figure: str) -> Path:
    return CAPTIONS / f"{figure}.txt"


def templates() -> list[Path]:
    return [TEMPLATE, *sorted(CAPTIONS.glob("*.txt"))]


def drawing_modules() -> list[str]:
    shared = ["adacf.bench.report._publish", "adacf.bench.report.draw"]
    return shared + [task.module("_report") for task in TASKS.values()]


def declared_files(study: "Study") -> list[str]:
    """The tables and figures that a study has, whatever its results."""
    names, shipped = {"table1"}, read_yaml("config/datasets.yaml")
    for dataset in study.datasets:
        solvers, raters, rankers = (study.setting(dataset, t.key) for t in (SVD, RATING, RANKING))
        entry = shipped.get(dataset)
        # Whether other data has ratings is not known before it is read.
        raters = raters if entry and "layout" not in entry.get("read", ()) else []
        to_tolerance = solvers and not study.setting(dataset, "ranks")
        shown = {
            "table2": to_tolerance,
            "paper_table2": to_tolerance and study.config["claims"],
            "fig1": to_tolerance and {"svds", "converged"} & {*solvers},
            "table4": solvers,
            "table3 table10 frontier": raters,
            "paper_table3": raters and study.config["claims"],
            "fig2": "adaptive-cf" in raters,
            "fig3": "rmf" in raters,
            "table5": "kernels" in study.setting(dataset, "probes"),
            "table11 table12": "serving" in study.setting(dataset, "probes"),
            "table13": "pca" in study.setting(dataset, "probes"),
            "table6 table9 list_frontier": rankers,
        }
        names.update(*(group.split() for group, is_shown in shown.items() if is_shown))
    tables, figures = study.results, study.results.replace("results/", "figures/", 1)
    return [
        *(f"{tables}/{name}" for name in ["report.html", *["claims.md"] * study.config["claims"]]),
        *(
            f"{tables}/{n}.{end}"
            for n in sorted(names)
            if "table" in n
            for end in ("csv", "md", "tex")
        ),
        *(
            f"{figures}/{n}.{end}"
            for n in sorted(names)
            if "table" not in n
            for end in ("png", "pdf")
        ),
    ]


def listing_file(work: str) -> Path:
    """Lists every file that was drawn. Some depend on the results, and so cannot be declared."""
    return Path(work, "drawn.json")


def forget_if_incomplete(listing: Path) -> None:
    """Have the study drawn again if one of its files is gone."""
    if listing.exists() and not all(Path(file).exists() for file in read_record(listing)["files"]):
        listing.unlink()
