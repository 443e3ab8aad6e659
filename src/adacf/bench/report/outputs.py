"""The files that drawing a study reads and writes. Light enough for the Snakefile to import."""

from pathlib import Path

from adacf.bench.project import ROOT
from adacf.bench.tasks import TASKS

SHOWN = {name: task for task in TASKS.values() for name in task.shown}
TABLES = ["table1", *(name for name in SHOWN if name.startswith("table"))]
FIGURES = [name for name in SHOWN if name not in TABLES]
TEMPLATE = Path(__file__).with_name("report.html.jinja")


def caption_file(figure: str) -> Path:
    return ROOT / "workflow" / "report" / f"{figure}.txt"


def templates() -> list[Path]:
    return [TEMPLATE, *map(caption_file, FIGURES)]


def outputs(study: str, claims: bool) -> list[str]:
    return [
        *(f"results/{study}/{table}.{end}" for table in TABLES for end in ("csv", "md", "tex")),
        *(f"figures/{study}/{figure}.{end}" for figure in FIGURES for end in ("png", "pdf")),
        *([f"results/{study}/claims.md"] if claims else []),
        f"results/{study}/report.html",
    ]


def drawing_modules() -> list[str]:
    return [task.module(part) for task in TASKS.values() for part in ("tables", "figures")]
