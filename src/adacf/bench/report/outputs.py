"""The files that drawing a study reads and writes. Light enough for the Snakefile to import."""

from pathlib import Path

from adacf.bench.project import ROOT

TABLES = ("table1", "table2", "table3", "table4")
FIGURES = ("fig1", "fig2", "fig3", "frontier")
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
