"""Writes everything that a study publishes, from its records alone."""

import base64
import io
import warnings
from pathlib import Path

import matplotlib
from jinja2 import Environment, StrictUndefined
from matplotlib.figure import Figure

from adacf.bench.report.claims import claim_tables, claims_summary
from adacf.bench.report.data_tables import kernel_table, table1
from adacf.bench.report.outputs import FIGURES, SHOWN, TABLES, TEMPLATE, caption_file
from adacf.bench.report.provenance import provenance_tables
from adacf.bench.report.results import Results
from adacf.bench.report.style import RC
from adacf.files import atomic_writer, write_text
from adacf.text import for_markdown


def draw(folder: Path) -> None:
    """`folder` is results/NAME; the figures go to figures/NAME."""
    results = Results(folder)
    made = {"table1": table1(results)}
    made |= {name: getattr(SHOWN[name].load("tables"), name)(results) for name in TABLES[1:]}
    if (kernels := kernel_table(results)).rows:
        made["table5"] = kernels
    for name, table in made.items():
        write_text(folder / f"{name}.csv", table.to_csv())
        write_text(folder / f"{name}.md", table.to_markdown())
        write_text(folder / f"{name}.tex", table.to_latex())

    claims = claim_tables(results) if results.study["claims"] else []
    summary = claims_summary(results, claims)
    if claims:
        sections = "\n".join(table.to_markdown("##") for table in claims)
        write_text(
            folder / "claims.md", f"# The paper's claims\n\n{for_markdown(summary)}\n\n{sections}"
        )

    figure_folder = folder.resolve().parent.parent / "figures" / folder.resolve().name
    page = Environment(autoescape=True, undefined=StrictUndefined).from_string(TEMPLATE.read_text())
    html = page.render(
        title=results.study["title"],
        tables={name: table for name, table in made.items() if table.rows},
        figures={name: _figure(name, results, figure_folder) for name in FIGURES},
        claims=claims,
        summary=summary,
        provenance=provenance_tables(results),
    )
    write_text(folder / "report.html", html + "\n")


def _figure(name: str, results: Results, folder: Path) -> dict[str, str] | None:
    """Save a figure, and return it for the report, unless it has nothing to show."""
    with matplotlib.rc_context(RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # a name in a script the font lacks
        figure, png = Figure(layout="constrained"), io.BytesIO()
        getattr(SHOWN[name].load("figures"), name)(figure, results)
        figure.savefig(png, format="png", dpi=160, metadata={"Software": None})
        with atomic_writer(folder / f"{name}.png") as file:
            file.write(png.getvalue())
        with atomic_writer(folder / f"{name}.pdf") as file:
            figure.savefig(
                file,
                format="pdf",
                metadata={"CreationDate": None, "Creator": None, "Producer": None},
            )
    if not figure.axes:
        return None
    return {
        "png": base64.b64encode(png.getvalue()).decode(),
        "width": str(round(100 * figure.get_figwidth())),
        "caption": caption_file(name).read_text(),
    }
