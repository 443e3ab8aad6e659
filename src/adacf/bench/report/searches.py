"""The best validation score against the trials: whether a search had levelled off."""

from itertools import cycle

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from adacf.bench.records import RunRecord
from adacf.bench.report.plots import drawable, panels
from adacf.bench.report.results import Results

COLOURS = "#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"
DASHES = "-", "--", ":"


def draw_searches(figure: Figure, results: Results, key: str, title: str, sign: int) -> None:
    """Of each method's first seed. A `sign` of -1 says that higher is better."""
    searched = {
        dataset: [r.first for r in results.listed(dataset, key).values() if r and r.first.search]
        for dataset in results.datasets
    }
    labels = dict.fromkeys(record.label for records in searched.values() for record in records)
    styles = dict(zip(labels, cycle((c, d) for d in DASHES for c in COLOURS), strict=False))
    datasets = [dataset for dataset, records in searched.items() if records]
    for dataset, (axes,) in panels(figure, results, datasets, height=2.8):
        for record in searched[dataset]:
            best = sign * np.minimum.accumulate(sign * _scores(record))
            trials, (colour, dashes) = 1 + np.arange(len(best)), styles[record.label]
            axes.step(trials, best, dashes, where="post", color=colour, label=record.label)
            axes.plot(trials[-1], best[-1], ".", color=colour)
        axes.set(xlabel="Trials with a result", ylabel=drawable(f"Best validation {title}"))
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))


def _scores(record: RunRecord) -> np.ndarray:
    """A trial's score is its last field."""
    return np.array([[*trial.values()][-1] for trial in record.search], float)
