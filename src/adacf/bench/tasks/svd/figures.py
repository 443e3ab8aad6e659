"""The paper's Fig. 1."""

import numpy as np
from matplotlib.figure import Figure

from adacf.bench.report.panels import log_scale, panels
from adacf.bench.report.results import Results
from adacf.bench.report.style import style_of


def fig1(figure: Figure, results: Results) -> None:
    datasets = [name for name in results.datasets if results.exact(name)]
    for dataset, (top, bottom) in panels(figure, results, datasets, rows=2, height=2.1):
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
        log_scale(top, "y")
        top.set(ylabel="Singular value")
        bottom.set(xlabel="Index", ylabel="Below the exact value (%)", xlim=top.get_xlim())
