"""The files that drawing a study reads and writes. Light enough for the Snakefile to import."""

from pathlib import Path

from adacf.bench.project import ROOT
from adacf.bench.records import read_record
from adacf.bench.tasks import TASKS

TEMPLATE = Path(__file__).with_name("report.html.jinja")
CAPTIONS = ROOT / "workflow" / "report"


def caption_file(figure: str) -> Path:
    return CAPTIONS / f"{figure}.txt"


def templates() -> list[Path]:
    return [TEMPLATE, *sorted(CAPTIONS.glob("*.txt"))]


def drawing_modules() -> list[str]:
    shared = ["adacf.bench.report._publish", "adacf.bench.report.draw"]
    return shared + [task.module("_report") for task in TASKS.values()]


def listing_file(work: str) -> Path:
    """Which tables and figures exist depends on the results, so the rule's output is their list."""
    return Path(work, "drawn.json")


def forget_if_incomplete(listing: Path) -> None:
    """Have the study drawn again if one of its files is gone."""
    if listing.exists() and not all(Path(file).exists() for file in read_record(listing)["files"]):
        listing.unlink()
