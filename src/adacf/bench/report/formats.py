"""A table, and its forms: CSV, Markdown, LaTeX, a terminal's, and that of the report's page."""

import csv
import io
import re
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import chain, groupby
from typing import Any, NamedTuple

from adacf.bench.names import spelt_out
from adacf.text import for_csv, for_latex, for_markdown

Row = dict[str, Any]
Cell = Callable[[Row], str]
Loss = Callable[[Row], float | None]


# What pdfLaTeX sets with no package loaded, and the two signs that `for_latex` knows.
_TYPESET = set("ÀÁÂÃÄÅÆÇÈÉÊËÌÍÎÏÑÒÓÔÕÖØÙÚÛÜÝßàáâãäåæçèéêëìíîïñòóôõöøùúûüýÿ±Δ")
_STARRED = r"r@{\hspace{1.6em}}"  # a column with room for stars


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


def at_least_if(is_bound: bool | None, text: str) -> str:
    return f"> {text}" if is_bound else text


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
    main: tuple[str, ...] = ()  # the numbers that come first on the report's page
    best: dict[str, Loss] = field(default_factory=dict)  # by column; the least is marked
    compared_within: tuple[str, ...] = ("dataset",)  # the keys on which rows must agree to compete
    fields: Sequence[str] = ()  # the CSV's first columns; the rows' other keys follow
    p_values: dict[str, str] = field(default_factory=dict)  # by column: the key of its p-value
    for_paper: "Table | None" = None  # a shorter form, which is written as LaTeX alone
    number: int | None = None  # the registry of outputs gives it

    @property
    def heading(self) -> str:
        return f"Table {self.number}. {self.title}" if self.number else self.title

    def __post_init__(self) -> None:
        """A note that does not apply may be given as an empty one."""
        self.notes[:] = filter(None, self.notes)

    def stars(self, row: Row, name: str) -> str:
        p = row.get(self.p_values.get(name, ""))
        if p is None or not p < 0.05:
            return ""
        return "**" if p < 0.01 else "*"

    def place(self, row: Row, name: str) -> int:
        """1 for the best value in the column, 2 for the next, and else 0. Equal cells share."""
        if name not in self.best or self.best[name](row) is None:
            return 0
        others = [r for r in self.rows if all(r.get(k) == row.get(k) for k in self.compared_within)]
        ranked = [r for r in best_first(others, self.best[name]) if self.best[name](r) is not None]
        shown = [self.columns[name](r).split(" ±")[0] for r in ranked]
        place = 1 + shown.index(self.columns[name](row).split(" ±")[0])
        return place if place <= min(2, len(ranked) - 1) else 0

    def text(self, row: Row, name: str) -> str:
        return self.columns[name](row) + self.stars(row, name)

    def cells(self) -> list[list[str]]:
        """As shown: the first column is blank where it repeats."""
        cells = [[self.text(row, name) for name in self.columns] for row in self.rows]
        firsts = [None, *(row[0] for row in cells)]
        return [
            ["" if row[0] == above else row[0], *row[1:]]
            for row, above in zip(cells, firsts, strict=False)
        ]

    def to_csv(self) -> str:
        def plain(value: Any) -> Any:
            if isinstance(value, str):
                return for_csv(value)
            if not isinstance(value, float):
                return value
            # Some baselines make the process flush subnormal numbers, such as a tiny p, to zero.
            return "0" if abs(value) < sys.float_info.min else f"{value:.6g}"

        out, keys = io.StringIO(), list(dict.fromkeys(chain(self.fields, *self.rows)))
        writer = csv.writer(out, lineterminator="\n")
        writer.writerow(keys or self.columns)
        writer.writerows([plain(row.get(key)) for key in keys] for row in self.rows)
        return out.getvalue()

    def to_markdown(self, level: str = "#") -> str:
        header, *body = (
            [for_markdown(cell) for cell in row] for row in [list(self.columns), *self.cells()]
        )
        rule = ["---" if n < self.text_columns else "--:" for n in range(len(header))]
        grid = "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *body))
        notes = "\n".join(f"- {for_markdown(note)}" for note in self.notes)
        return f"{level} {for_markdown(self.heading)}\n\n{grid}\n\n{notes}".rstrip() + "\n"

    def _latex_cell(self, row: Row, name: str, text: str) -> str:
        stars = self.stars(row, name)
        form = ["{}", r"\textbf{{{}}}", r"\underline{{{}}}"][self.place(row, name)]
        cell = form.format(_latex(text.removesuffix(stars)))
        # The stars hang in the gap between the columns, so that the digits stay in line.
        return cell + rf"\rlap{{$^{{{stars}}}$}}" if stars else cell

    def to_latex(self, label: str = "") -> str:
        def line(cells: Iterable[str]) -> str:
            return " & ".join(cells) + r" \\"

        cells, body = self.cells(), []
        grouped = any(not texts[0] for texts in cells)
        for n, (row, texts) in enumerate(zip(self.rows, cells, strict=True)):
            if grouped and n and texts[0]:
                body.append(r"\midrule")
            body.append(line(map(partial(self._latex_cell, row), self.columns, texts)))
        notes = re.sub(r'"([^"]*)"', r"``\1''", " ".join(self.notes))
        alignment = "".join(
            "l" if n < self.text_columns else _STARRED if name in self.p_values else "r"
            for n, name in enumerate(self.columns)
        )
        lines = [
            r"% Needs \usepackage{booktabs,graphicx}",
            r"\begin{table*}",
            r"\centering\setlength{\belowcaptionskip}{4pt}",
            rf"\caption{{{_latex(self.title)}}}",
            rf"\label{{tab:{label}}}" if label else "",
            r"\resizebox{\ifdim\width>\linewidth\linewidth\else\width\fi}{!}{%",
            rf"\begin{{tabular}}{{{alignment}}}",
            r"\toprule",
            line(map(_latex, self.columns)),
            r"\midrule",
            *body,
            r"\bottomrule",
            r"\end{tabular}}",
            rf"\par\smallskip\raggedright\footnotesize {_latex(notes)}" if notes else "",
            r"\end{table*}",
        ]
        return "\n".join(filter(None, lines)) + "\n"

    def to_text(self) -> str:
        """For a terminal."""
        rows = [list(self.columns), *self.cells()]
        for place in (n for n, name in enumerate(self.columns) if name in self.p_values):
            most = max(row[place].count("*") for row in rows)
            for row in rows:  # so that the digits stay in line
                row[place] += " " * (most - row[place].count("*"))
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        sides = ["<" if n < self.text_columns else ">" for n in range(len(widths))]
        return "\n".join(
            "  ".join(
                f"{c:{side}{width}}" for c, side, width in zip(row, sides, widths, strict=True)
            ).rstrip()
            for row in rows
        )


GROUPING = "Data set"


class Shown(NamedTuple):
    text: str
    is_number: bool
    is_best: bool = False


class Group(NamedTuple):
    heading: str
    rows: list[list[Shown]]


def laid_out(table: Table) -> tuple[list[Shown], list[Group]]:
    """The header, and the rows. A data set with several is a heading above them, not a column."""
    names = list(table.columns)
    texts, numbers = names[: table.text_columns], names[table.text_columns :]
    order = dict.fromkeys([*texts, *table.main, *numbers])
    names = [name for name in order if any(map(table.columns[name], table.rows))]
    grouped = names[0] == GROUPING and len({*map(table.columns[GROUPING], table.rows)}) < len(
        table.rows
    )
    names = names[1:] if grouped else names

    def shown(row: Row) -> list[Shown]:
        return [Shown(table.text(row, n), n in numbers, table.place(row, n) == 1) for n in names]

    groups = groupby(table.rows, table.columns[GROUPING] if grouped else lambda _: "")
    header = [Shown(name, name in numbers) for name in names]
    return header, [Group(heading, list(map(shown, rows))) for heading, rows in groups]
