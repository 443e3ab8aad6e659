"""What the figures share: panels, logarithmic axes, and a style for each method (Okabe-Ito)."""

import textwrap
import unicodedata
from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties, findfont, get_font
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from adacf.bench.names import spelt_out
from adacf.bench.records import RunRecord
from adacf.bench.report.results import Results

LONGEST_LABEL = 45

RC: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.axisbelow": True,
    "grid.color": "#e6e6e6",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "pdf.fonttype": 42,
    "text.parse_math": False,  # a file's name is text, dollar signs and all
    "axes.formatter.useoffset": False,
}

PLAIN = "#555555", "o"
_STYLES = {
    "adaptive-cf": ("#D55E00", "o"),
    "rmf": ("#009E73", "s"),
    "bayesian-cf": ("#0072B2", "*"),
    "ranking-cf": ("#0072B2", "*"),
    "fast-pca": ("#D55E00", "o"),
    "randqb-ei": ("#009E73", "s"),
    "auto": ("#0072B2", "*"),
}


def style_of(record: RunRecord) -> tuple[str, str]:
    return _STYLES.get(record.method, PLAIN)


def drawable(text: str) -> str:
    """Spelt out where the font lacks a character, or it would have to run from right to left."""
    font = get_font(findfont(FontProperties()))

    def usable(c: str) -> bool:
        return bool(font.get_char_index(ord(c))) and unicodedata.bidirectional(c) not in ("R", "AL")

    text = spelt_out(text, usable)
    return text if len(text) <= LONGEST_LABEL else text[: LONGEST_LABEL - 3] + "..."


MOST_WIDTH = 11.5  # inches
TITLE_LETTERS_PER_INCH = 10


def panels(
    figure: Figure,
    results: Results,
    datasets: list[str],
    rows: int = 1,
    height: float = 2.5,
    width: float = 3.7,
) -> Iterator[tuple[str, list[Axes]]]:
    """A stack of axes for each data set. Afterwards, one legend for all, if any is needed."""
    if not datasets:
        return
    columns = 2 if len(datasets) == 4 else min(len(datasets), int(MOST_WIDTH / width))
    bands = -(-len(datasets) // columns)
    width = max(width * columns, 1.5 * width)
    letters = int(TITLE_LETTERS_PER_INCH * width / columns)
    grid = figure.add_gridspec(bands * rows, columns)
    for place, dataset in enumerate(datasets):
        band, column = divmod(place, columns)
        stack = [figure.add_subplot(grid[band * rows + row, column]) for row in range(rows)]
        stack[0].set_title(textwrap.fill(drawable(results.label(dataset)), letters))
        yield dataset, stack
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    across = int(width // 2.4)
    below: Any = "outside lower center"
    if entries:
        figure.legend(list(entries.values()), [*map(drawable, entries)], loc=below, ncols=across)
    figure.set_size_inches(width, height * rows * bands + 0.2 * -(-len(entries) // across) + 0.2)


def log_scale(axes: Axes, name: str) -> None:
    """With plain numbers for ticks, and enough of them on a short range."""
    axes.set(**{f"{name}scale": "log"})
    axis, (low, high) = getattr(axes, f"{name}axis"), getattr(axes, f"get_{name}lim")()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 150 * low else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())
