"""A score against CPU time, with a point for each method."""

from collections.abc import Container

import numpy as np
from matplotlib.figure import Figure

from adacf.bench.report.panels import log_scale, panels
from adacf.bench.report.results import Results, Runs
from adacf.bench.report.style import style_of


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
        dataset: _shown(results.listed(dataset, key), left_out) for dataset in results.datasets
    }
    datasets = [dataset for dataset, methods in shown.items() if methods]
    datasets = [name for name in datasets if not results.data[name]["synthetic"]] or datasets
    for dataset, (axes,) in panels(figure, results, datasets, height=3.3):
        points = []
        for name, runs in shown[dataset].items():
            (colour, marker), tuned = style_of(runs.first), name.endswith("-tuned")
            seconds = np.mean(runs.values("search_cpu_s") or runs.values("cpu_s"))
            points.append((max(float(seconds), 1e-3), float(np.mean(runs.values(score)))))
            size, fill = 12 if marker == "*" else 6, "white" if tuned else colour
            axes.plot(
                *points[-1], marker, color=colour, mfc=fill, ms=size, label=runs.first["label"]
            )
        times, scores = np.array(sorted(points)).T
        best = sign * np.minimum.accumulate(sign * scores)
        axes.step(
            times, best, where="post", color="#bbbbbb", lw=1, zorder=1, label="Best for the time"
        )
        log_scale(axes, "x")
        axes.set(xlabel="CPU time, search included (s)", ylabel=title)


def _shown(listed: dict[str, Runs], left_out: Container[str]) -> dict[str, Runs]:
    """Splits differ in difficulty, so only the seeds that all methods finished are compared.

    A variant would hide the method that it varies.
    """
    done = {name: runs for name, runs in listed.items() if runs and name not in left_out}
    plain = {
        n: runs for n, runs in done.items() if n.removesuffix("-tuned") == runs.first["method"]
    }
    seeds = [set(runs.values("seed")) for runs in plain.values()]
    common = {
        name: Runs([record for record in runs.done if all(record["seed"] in s for s in seeds)])
        for name, runs in plain.items()
    }
    return {name: runs for name, runs in common.items() if runs}
