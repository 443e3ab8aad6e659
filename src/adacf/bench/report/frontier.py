"""A score against CPU time, with a named point for each method."""

from collections.abc import Container

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from adacf.bench.report.labels import Labelled, place_labels
from adacf.bench.report.plots import PLAIN, drawable, log_scale, panels, style_of
from adacf.bench.report.results import REFERENCE, Results
from adacf.bench.report.runs import Runs

OURS = "bayesian-cf", "ranking-cf"


def draw_frontier(
    figure: Figure,
    results: Results,
    key: str,
    score: str,
    title: str,
    left_out: Container[str],
    sign: int = 1,
) -> None:
    """`key` names the study's list of methods. A `sign` of -1 says that higher is better."""
    shown = {
        d: {
            n: runs
            for n, runs in results.comparable(d, key, left_out).items()
            if runs.values(score)
        }
        for d in results.datasets
    }
    datasets = [dataset for dataset, methods in shown.items() if methods]
    datasets = [name for name in datasets if not results.data[name].synthetic] or datasets
    datasets = [name for name in datasets if len(shown[name]) > 1] or datasets
    height, labels = 2.6 + max(map(len, shown.values()), default=0) / 8, {}
    for dataset, (axes,) in panels(figure, results, datasets, height=height, width=5.5):
        labels[axes] = [_mark(axes, runs, score) for runs in shown[dataset].values()]
        times, scores = np.array(sorted(label.point for label in labels[axes])).T
        best = sign * np.minimum.accumulate(sign * scores)
        label = "CPU time, search included (s)"
        if (hosts := results.hosts(dataset, key)) > 1:
            label += f"; {hosts} hosts, whose times do not compare"
        else:
            axes.step(times, best, where="post", color="#bbbbbb", lw=1, zorder=1)
        axes.set(xlabel=label, ylabel=title)
        axes.margins(0.12, 0.1)
        log_scale(axes, "x")
    figure.draw_without_rendering()
    for axes, named in labels.items():
        place_labels(axes, named)


def _mark(axes: Axes, runs: Runs, score: str) -> Labelled:
    """The paper's method and ours have a colour and a bold name; the baselines are grey."""
    record, seconds = runs.first, np.mean(runs.values("search_cpu_s") or runs.values("cpu_s"))
    point = max(float(seconds), 1e-3), float(np.mean(runs.values(score)))
    is_paper = record.method == REFERENCE
    stands_out = is_paper or record.method in OURS
    colour, marker = style_of(record) if stands_out else PLAIN
    size, fill = (
        13 if marker == "*" else 8 if stands_out else 5,
        "white" if record.is_tuned else colour,
    )
    axes.plot(*point, marker, color=colour, mfc=fill, ms=size)
    style = {
        "color": colour,
        "size": 8.5 if stands_out else 7.5,
        "weight": "bold" if stands_out else "normal",
    }
    return Labelled(
        point, drawable(f"{record.label} (the paper)" if is_paper else record.label), style
    )
