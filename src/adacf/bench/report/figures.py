"""The paper's Figs. 1-3 and the accuracy-time frontier, with a panel for each data set."""

from collections.abc import Iterator
from textwrap import shorten
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, LogLocator, MaxNLocator, NullFormatter

from adacf.bench.report.results import REFERENCE, Results, Runs
from adacf.bench.report.style import style_of
from adacf.text import one_line

MOST_COLUMNS = 3


def _panels(
    figure: Figure, results: Results, datasets: list[str], rows: int = 1, height: float = 2.5
) -> Iterator[tuple[str, list[Axes]]]:
    """A stack of axes for each data set. Afterwards, one legend for all."""
    if not datasets:
        figure.set_size_inches(4, 1)
        figure.text(0.5, 0.5, "This study did not run what this figure shows.", ha="center")
        return
    columns = 2 if len(datasets) == 4 else min(len(datasets), MOST_COLUMNS)
    bands = -(-len(datasets) // columns)
    width = max(3.7 * columns, 5.6)
    grid = figure.add_gridspec(bands * rows, columns)
    for place, dataset in enumerate(datasets):
        band, column = divmod(place, columns)
        stack = [figure.add_subplot(grid[band * rows + row, column]) for row in range(rows)]
        stack[0].set_title(shorten(one_line(results.label(dataset)), 45, placeholder="..."))
        yield dataset, stack
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    across = int(width // 2.4)
    below: Any = "outside lower center"
    figure.legend(list(entries.values()), list(entries), loc=below, ncols=across)
    figure.set_size_inches(width, height * rows * bands + 0.2 * -(-len(entries) // across) + 0.2)


def _log_scale(axes: Axes, name: str) -> None:
    """With plain numbers for ticks, and enough of them on a short range."""
    axes.set(**{f"{name}scale": "log"})
    axis, (low, high) = getattr(axes, f"{name}axis"), getattr(axes, f"get_{name}lim")()
    axis.set_major_locator(LogLocator(subs=(1,) if high > 150 * low else (1, 2, 5)))
    axis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:g}"))
    axis.set_minor_formatter(NullFormatter())


def fig1(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.exact(name)]
    for dataset, (top, bottom) in _panels(figure, results, datasets, rows=2, height=2.1):
        exact = results.exact(dataset)
        assert exact is not None
        truth = np.array(exact["singular_values"])
        top.plot(1 + np.arange(len(truth)), truth, color="#bbbbbb", lw=4, label="Exact")
        for name, dashes in ("randqb-ei", "-"), ("fast-pca", "--"), ("auto", ":"):
            if runs := results.runs(dataset, name):
                values = np.array(runs.first["singular_values"][: len(truth)])
                index, colour = 1 + np.arange(len(values)), style_of(runs.first)[0]
                top.plot(index, values, dashes, color=colour, label=runs.first["label"])
                bottom.plot(index, 100 * (1 - values / truth[: len(values)]), dashes, color=colour)
        _log_scale(top, "y")
        top.set(ylabel="Singular value")
        bottom.set(xlabel="Index", ylabel="Below the exact value (%)", xlim=top.get_xlim())


def fig2(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.runs(name, REFERENCE)]
    for dataset, (top, bottom) in _panels(figure, results, datasets, rows=2, height=2.0):
        record = results.runs(dataset, REFERENCE).first
        curve, colour = record["curve"], style_of(record)[0]
        for part, dashes, fill in ("validation", "--", "white"), ("test", "-", colour):
            mae = curve[f"{part}_mae"]
            top.plot(curve["step"], mae, dashes, color=colour, label=f"Adaptive CF, {part}")
            least = curve["step"][np.argmin(mae)], min(mae)
            top.plot(*least, "o", color=colour, mfc=fill, label=f"Least {part} MAE")
        bottom.plot(curve["step"], curve["cpu_s"], ".-", color=colour)
        top.set(ylabel="MAE")
        bottom.set(xlabel="Rank k", ylabel="CPU time (s)", ylim=(0, None), xlim=top.get_xlim())
        for axes in top, bottom:
            axes.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 4, 10], integer=True))


def fig3(figure: Figure, results: Results) -> None:
    datasets = [
        name
        for name in results.datasets
        if any("curve" in r for r in results.runs(name, "rmf").done)
    ]
    for dataset, (axes,) in _panels(figure, results, datasets, height=2.7):
        rmf = next(record for record in results.runs(dataset, "rmf").done if "curve" in record)
        curve = rmf["curve"]
        axes.plot(
            curve["cpu_s"], curve["test_mae"], ".-", color=style_of(rmf)[0], label="RMF, by epoch"
        )
        for record in results.runs(dataset, REFERENCE).done:
            if record["seed"] == rmf["seed"]:
                colour, marker = style_of(record)
                axes.axhline(record["mae"], color=colour, ls=":", lw=1)
                axes.plot(
                    record["cpu_s"], record["mae"], marker, color=colour, label=record["label"]
                )
        _log_scale(axes, "x")
        axes.set(xlabel="CPU time (s)", ylabel="Test MAE")


def frontier(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if any(results.listed(name, "methods").values())]
    datasets = [name for name in datasets if not results.data[name]["synthetic"]] or datasets
    for dataset, (axes,) in _panels(figure, results, datasets, height=3.3):
        points, listed = [], results.listed(dataset, "methods")
        # Splits differ in difficulty, so only the seeds that all methods finished are compared.
        seeds = set.intersection(*(set(runs.values("seed")) for runs in listed.values() if runs))
        for name, every in listed.items():
            runs = Runs([record for record in every.done if record["seed"] in seeds])
            # The mean would squeeze the scale, and a variant would hide the method it varies.
            if (
                not runs
                or name == "global-mean"
                or name.removesuffix("-tuned") != runs.first["method"]
            ):
                continue
            (colour, marker), tuned = style_of(runs.first), name.endswith("-tuned")
            seconds = np.mean(runs.values("search_cpu_s") or runs.values("cpu_s"))
            points.append((max(float(seconds), 1e-3), float(np.mean(runs.values("rmse")))))
            size, fill = 12 if marker == "*" else 6, "white" if tuned else colour
            axes.plot(
                *points[-1], marker, color=colour, mfc=fill, ms=size, label=runs.first["label"]
            )
        if points:
            times, errors = zip(*sorted(points), strict=True)
            best = np.minimum.accumulate(errors)
            axes.step(
                times,
                best,
                where="post",
                color="#bbbbbb",
                lw=1,
                zorder=1,
                label="Best for the time",
            )
            _log_scale(axes, "x")
        axes.set(xlabel="CPU time, search included (s)", ylabel="Test RMSE")
