"""Names on a crowded plot, measured as matplotlib draws them."""

from itertools import combinations
from types import SimpleNamespace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.path import Path

from adacf.bench.report.labels import Labelled, place_labels
from adacf.bench.report.plots import panels


@pytest.mark.parametrize("seed", range(3))
def test_no_name_covers_a_name_a_point_or_a_line(seed):
    points = np.random.default_rng(seed).normal(0.5, 0.09, (12, 2))
    axes = Figure(figsize=(5.5, 4.5)).add_subplot(xlim=(0, 1), ylim=(0, 1))
    names = [Labelled(tuple(p), f"Method {n}, tuned", {"size": 7.5}) for n, p in enumerate(points)]
    place_labels(axes, names)
    axes.figure.draw_without_rendering()

    centres, scale = axes.transData.transform(points), axes.figure.dpi / 72
    boxes = {text.xy: text.get_window_extent() for text in axes.texts if text.get_text()}
    assert len(boxes) == len(points)
    assert not any(a.overlaps(b) for a, b in combinations(boxes.values(), 2))
    assert not any(box.contains(*centre) for box in boxes.values() for centre in centres)
    lines = [text for text in axes.texts if not text.get_text()]
    assert lines
    for line in lines:
        start = axes.transData.transform(line.xy)
        path = Path([start, start + scale * np.array(line.xyann)])
        assert not any(path.intersects_bbox(box) for at, box in boxes.items() if at != line.xy)


@pytest.mark.parametrize("count", [2, 3])
def test_a_long_title_stays_over_its_panel(count):
    title = "Online Retail, from 9 November, new products"
    figure, results = Figure(layout="constrained"), SimpleNamespace(label=lambda _: title)
    list(panels(figure, results, ["d"] * count))
    figure.draw_without_rendering()
    for axes in figure.axes:
        assert axes.get_title().split() == title.split()
        assert axes.title.get_window_extent().width <= axes.get_window_extent().width
