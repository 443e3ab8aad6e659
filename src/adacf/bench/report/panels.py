"""What the figures share: a panel for each data set, and logarithmic axes."""

from collections.abc import Iterator
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

from adacf.bench.report.results import Results
from adacf.bench.report.style import drawable

MOST_WIDTH = 11.5  # inches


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
    grid = figure.add_gridspec(bands * rows, columns)
    for place, dataset in enumerate(datasets):
        band, column = divmod(place, columns)
        stack = [figure.add_subplot(grid[band * rows + row, column]) for row in range(rows)]
        stack[0].set_title(drawable(results.label(dataset)))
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
