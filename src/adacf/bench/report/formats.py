"""A table, and its CSV, Markdown and LaTeX forms."""

import csv
import io
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from adacf.bench.names import spelt_out
from adacf.text import for_csv, for_latex, for_markdown

Row = dict[str, Any]
Cell = Callable[[Row], str]
Loss = Callable[[Row], float | None]


# What pdfLaTeX sets with no package loaded, and the two signs that `for_latex` knows.
_TYPESET = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ±Δ")


def _latex(text: str) -> str:
    return for_latex(spelt_out(text, _TYPESET.__contains__))


def number(key: str, form: str = "") -> Cell:
    """A cell that formats a number. Text, such as "timeout", stays, and None is blank."""

    def cell(row: Row) -> str:
        value = row.get(key)
        if value is None or isinstance(value, str):
            return value or ""
        return format(value, form) if form else significant(value)

    return cell


def lowest(key: str, sign: int = 1) -> Loss:
    """With a `sign` of -1, the highest. A row that has no number there does not compete."""
    return lambda row: sign * row[key] if isinstance(row.get(key), float) else None


def best_first(rows: list[Row], loss: Loss) -> list[Row]:
    return sorted(rows, key=lambda row: (loss(row) is None, loss(row) or 0))


DATA = {"Data set": number("dataset")}


def significant(value: float) -> str:
    """Three significant digits, without an exponent."""
    if abs(value) >= 99.95:
        return f"{value:,.0f}"
    return f"{value:.3f}" if abs(value) < 0.1 else f"{value:#.3g}"


@dataclass(frozen=True)
class Table:
    """CSV holds the rows' raw values; the other forms show `columns`."""

    title: str
    columns: dict[str, Cell]
    rows: list[Row]
    notes: list[str] = field(default_factory=list)
    text_columns: int = 1  # how many, from the left, are not numbers
    # For the report's page alone; the files keep their columns as programs know them.
    main: tuple[str, ...] = ()  # the numbers that come first
    best: dict[str, Loss] = field(default_factory=dict)  # by column; the least is marked
    compared_within: tuple[str, ...] = ("dataset",)  # the keys on which rows must agree to compete
    fields: Sequence[str] = ()  # the CSV's first columns; the rows' other keys follow

    def cells(self) -> list[list[str]]:
        """As shown: the first column is blank where it repeats."""
        cells = [[cell(row) for cell in self.columns.values()] for row in self.rows]
        firsts = [None, *(row[0] for row in cells)]
        return [
            ["" if row[0] == above else row[0], *row[1:]]
            for row, above in zip(cells, firsts, strict=False)
        ]

    def to_csv(self) -> str:
        def plain(value: Any) -> Any:
            if isinstance(value, str):
                return for_csv(value)
            return f"{value:.6g}" if isinstance(value, float) else value

        out, keys = io.StringIO(), list(dict.fromkeys(chain(self.fields, *self.rows)))
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(keys or self.columns)
        writer.writerows([plain(row.get(key)) for key in keys] for row in self.rows)
        return out.getvalue()

    def to_markdown(self, heading: str = "#") -> str:
        header, *body = (
            [for_markdown(cell) for cell in row] for row in [list(self.columns), *self.cells()]
        )
        rule = ["---" if n < self.text_columns else "--:" for n in range(len(header))]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
        notes = "\n".join(f"- {for_markdown(note)}" for note in self.notes)
        return f"{heading} {for_markdown(self.title)}\n\n{grid}\n\n{notes}".rstrip() + "\n"

    def to_latex(self) -> str:
        def line(row: list[str]) -> str:
            return " & ".join(map(_latex, row)) + r" \\"

        cells, body = self.cells(), []
        grouped = any(not row[0] for row in cells)
        for n, row in enumerate(cells):
            body += [r"\addlinespace"] * bool(grouped and n and row[0]) + [line(row)]
        alignment = "l" * self.text_columns + "r" * (len(self.columns) - self.text_columns)
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table*}",
            r"\centering",
            rf"\caption{{{_latex(self.title.split('. ', 1)[-1])}}}",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(list(self.columns)),
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\raggedright\footnotesize {_latex(' '.join(self.notes))}",
            r"\end{table*}",
        ]
        return "\n".join(lines) + "\n"

    def to_text(self) -> str:
        """For a terminal."""
        rows = [list(self.columns), *self.cells()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        sides = ["<" if n < self.text_columns else ">" for n in range(len(widths))]
        return "\n".join(
            "  ".join(
                f"{c:{side}{width}}" for c, side, width in zip(row, sides, widths, strict=True)
            ).rstrip()
            for row in rows
        )
