"""Writes everything that a study publishes, from its records alone."""

import base64
import io
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from adacf.bench.report.formats import Table, laid_out
from adacf.bench.report.notes import absence_note
from adacf.bench.report.outputs import SECTIONS, TEMPLATE, Plot, figure_folder
from adacf.bench.report.paper.verdicts import (
    claim_tables,
    claims_answer,
    claims_page,
    claims_summary,
)
from adacf.bench.report.plots import RC
from adacf.bench.report.provenance import provenance_tables
from adacf.bench.report.results import Results
from adacf.bench.report.tasks.summaries import SUMMARIES
from adacf.files import atomic_writer


class Files:
    """The files of a study. One that has nothing to show is removed, not left from a past run."""

    def __init__(self, folder: Path) -> None:
        self.results = folder
        self.figures = figure_folder(folder.absolute())
        self.written: list[Path] = []

    def put(self, path: Path, content: str | bytes | None) -> None:
        if content is None:
            path.unlink(missing_ok=True)
            return
        with atomic_writer(path) as file:
            file.write(content.encode(errors="replace") if isinstance(content, str) else content)
        self.written.append(path)

    def table(self, name: str, table: Table | None) -> Table | None:
        table = table if table and table.rows else None
        label, short = f"{self.results.absolute().name}-{name}", table.for_paper if table else None
        forms = {
            ".csv": table.to_csv() if table else None,
            ".md": table.to_markdown() if table else None,
            ".tex": table.to_latex(label) if table else None,
            "_accuracy.tex": short.to_latex(f"{label}-accuracy") if short and short.rows else None,
        }
        for ending, content in forms.items():
            self.put(self.results / f"{name}{ending}", content)
        return table

    def figure(self, plot: Plot, results: Results) -> dict[str, str] | None:
        """Returns what the report needs to show it."""
        png, pdf = io.BytesIO(), io.BytesIO()
        with matplotlib.rc_context(RC):
            plot.paint(figure := Figure(layout="constrained"), results)
            if figure.axes:
                figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
                undated = {"CreationDate": None, "Creator": None, "Producer": None}
                figure.savefig(pdf, format="pdf", metadata=undated)
        self.put(self.figures / f"{plot.file}.png", png.getvalue() or None)
        self.put(self.figures / f"{plot.file}.pdf", pdf.getvalue() or None)
        if not figure.axes:
            return None
        return {
            "png": base64.b64encode(png.getvalue()).decode(),
            "width": str(round(100 * figure.get_figwidth())),
            "caption": plot.caption.read_text("utf-8"),
        }


def draw(folder: Path, declared: Iterable[Path] = ()) -> list[Path]:
    """Returns the files written.

    A `declared` file is written even if it has nothing to show, since the workflow expects it.
    """
    results, files = Results(folder), Files(folder)
    claims = claim_tables(results) if results.study.claims else []
    answers = [claims_answer(claims)] if claims else []
    answers += [answer for task in SUMMARIES.values() for answer in task.answers(results)]
    summary = claims_summary(results, claims)
    files.put(folder / "claims.md", claims_page(results, claims) if claims else None)

    environment = Environment(autoescape=True, undefined=StrictUndefined)
    html = environment.from_string(TEMPLATE.read_text("utf-8")).render(
        title=results.study.title,
        answers=answers,
        absences=absence_note(results),
        sections=_sections(results, files),
        claims=claims,
        summary=summary,
        provenance=provenance_tables(results),
        laid_out=laid_out,
    )
    files.put(folder / "report.html", html + "\n")
    for path in (path for path in declared if not path.exists()):
        files.put(path, _placeholder(path.suffix))
    return files.written


def _placeholder(ending: str) -> str | bytes:
    text = "No job has a result for this; report.html says why."
    if ending not in (".png", ".pdf"):
        return f"{text}\n"
    (figure := Figure((5, 0.5))).text(0.02, 0.4, text)
    figure.savefig(picture := io.BytesIO(), format=ending[1:])
    return picture.getvalue()


def _sections(results: Results, files: Files) -> dict[str, list[Any]]:
    """By file name, for each table that has rows: the table, and what goes with it."""
    shown = {}
    for section in SECTIONS:
        table = files.table(section.file, section.table(results))
        parts: list[Any] = [table]
        if section.beside_paper:
            beside = section.beside_paper(results) if table and results.study.claims else None
            parts.append(files.table(section.paper_file, beside))
        parts += (files.figure(plot, results) for plot in section.plots)
        if table:
            shown[section.file] = [*filter(None, parts)]
    return shown
