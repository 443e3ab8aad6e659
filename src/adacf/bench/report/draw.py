"""Writes everything that a study publishes, from its records alone."""

import base64
import io
from collections.abc import Callable, Iterable
from functools import partial
from pathlib import Path
from typing import Any

import matplotlib
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from adacf.bench.paper._tables import paper_table2, paper_table3
from adacf.bench.paper._verdicts import claim_tables, claims_answer, claims_page, claims_summary
from adacf.bench.report._pca import pca_table
from adacf.bench.report._plots import RC
from adacf.bench.report._serving import serving_table, update_table
from adacf.bench.report.data_tables import kernel_table, table1
from adacf.bench.report.formats import Table, laid_out
from adacf.bench.report.notes import absence_note
from adacf.bench.report.outputs import TEMPLATE, caption_file
from adacf.bench.report.provenance import provenance_tables
from adacf.bench.report.results import Results
from adacf.bench.tasks import TASKS
from adacf.files import atomic_writer


class Files:
    """The files of a study. One that has nothing to show is removed, not left from a past run."""

    def __init__(self, folder: Path) -> None:
        self.results = folder
        self.figures = folder.absolute().parent.parent / "figures" / folder.absolute().name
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

    def figure(self, name: str, paint: Callable[[Figure], None]) -> dict[str, str] | None:
        """Returns what the report needs to show it."""
        png, pdf = io.BytesIO(), io.BytesIO()
        with matplotlib.rc_context(RC):
            paint(figure := Figure(layout="constrained"))
            if figure.axes:
                figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
                undated = {"CreationDate": None, "Creator": None, "Producer": None}
                figure.savefig(pdf, format="pdf", metadata=undated)
        self.put(self.figures / f"{name}.png", png.getvalue() or None)
        self.put(self.figures / f"{name}.pdf", pdf.getvalue() or None)
        if not figure.axes:
            return None
        return {
            "png": base64.b64encode(png.getvalue()).decode(),
            "width": str(round(100 * figure.get_figwidth())),
            "caption": caption_file(name).read_text("utf-8"),
        }


def draw(folder: Path, declared: Iterable[Path] = ()) -> list[Path]:
    """`folder` is results/NAME; the figures go to figures/NAME. Returns the files written.

    A `declared` file is written even if it has nothing to show, since the workflow expects it.
    """
    results, files = Results(folder), Files(folder)
    claims = claim_tables(results) if results.study["claims"] else []
    answers = [claims_answer(claims)] if claims else []
    answers += [a for task in TASKS.values() for a in task.load("_report").answers(results)]
    summary = claims_summary(results, claims)
    files.put(folder / "claims.md", claims_page(results, claims) if claims else None)

    environment = Environment(autoescape=True, undefined=StrictUndefined)
    html = environment.from_string(TEMPLATE.read_text("utf-8")).render(
        title=results.study["title"],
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
    """By table, in the order of their numbers: the table, and what goes with it."""
    sections: dict[str, list[Any]] = {
        "table1": [files.table("table1", table1(results))],
        "table5": [files.table("table5", kernel_table(results))],
        "table11": [files.table("table11", serving_table(results))],
        "table12": [files.table("table12", update_table(results))],
        "table13": [files.table("table13", pca_table(results))],
    }
    for task in TASKS.values():
        for name in task.shown:
            if name.startswith("table"):
                table = (
                    getattr(task.load("_report"), name)(results) if results.ran(task.key) else None
                )
                parts = sections[name] = [files.table(name, table)]
            else:
                paint = partial(getattr(task.load("_report"), name), results=results)
                parts.append(files.figure(name, paint))
    for name, beside in ("table2", paper_table2), ("table3", paper_table3):
        shown = beside(results) if results.study["claims"] and sections[name][0] else None
        sections[name].insert(1, files.table(f"paper_{name}", shown))
    names = sorted(sections, key=lambda name: int(name.removeprefix("table")))
    return {name: [*filter(None, sections[name])] for name in names if sections[name][0]}
