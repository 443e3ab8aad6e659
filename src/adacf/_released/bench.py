"""Parts of the harness that today's no longer needs."""

import os
from pathlib import Path

TABLES = ("table1", "table2", "table3", "table4")
FIGURES = ("fig1", "fig2", "fig3", "frontier")
NOTICE = "ADACF_RESULTS_NOTICE"


def outputs(study: str, claims: bool) -> list[str]:
    tables = [f"{table}.{end}" for table in TABLES for end in ("csv", "md", "tex")]
    return [
        *(f"results/{study}/{name}" for name in tables),
        *(f"figures/{study}/{figure}.{end}" for figure in FIGURES for end in ("png", "pdf")),
        *(f"results/{study}/{name}" for name in ["claims.md"] * claims + ["report.html"]),
    ]


def announce(results: str) -> None:
    if notice := os.environ.get(NOTICE):
        Path(notice).write_text(str(Path(results).resolve()))
