"""The paper's Figs. 2 and 3, and the frontier of error against time."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from adacf.bench.report.frontier import draw_frontier
from adacf.bench.report.panels import log_scale, panels
from adacf.bench.report.results import REFERENCE, Results
from adacf.bench.report.style import style_of


def fig2(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.runs(name, REFERENCE)]
    for dataset, (top, bottom) in panels(figure, results, datasets, rows=2, height=2.0):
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
    for dataset, (axes,) in panels(figure, results, datasets, height=2.7):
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
        log_scale(axes, "x")
        axes.set(xlabel="CPU time (s)", ylabel="Test MAE")


def frontier(figure: Figure, results: Results) -> None:
    # The mean would squeeze the scale.
    draw_frontier(figure, results, "methods", "rmse", "Test RMSE", left_out={"global-mean"})
