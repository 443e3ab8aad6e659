"""Putting a name beside each point of a plot, where it covers the least."""

from collections.abc import Sequence
from itertools import product
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.transforms import Bbox

DISTANCES = (7, 16, 28, 42, 60)  # in points; beyond the first, a line leads to the name
ANGLES = np.radians([0, 180, 35, -35, 145, -145, 90, -90, 65, -65, 115, -115])
CLEARANCE = 5  # points around a marker


class Labelled(NamedTuple):
    point: tuple[float, float]
    text: str
    style: dict[str, Any]


def place_labels(axes: Axes, labels: Sequence[Labelled]) -> None:
    """The layout must be final. Earlier labels get the better places."""
    scale, frame = axes.figure.dpi / 72, axes.get_window_extent()
    centres = axes.transData.transform([label.point for label in labels])
    taken = [Bbox([centre, centre]).padded(CLEARANCE * scale) for centre in centres]
    for label, centre in zip(labels, centres, strict=True):
        probe = axes.text(0, 0, label.text, **label.style)
        half = np.array(probe.get_window_extent().size) / 2
        probe.remove()
        choices: list[tuple[int, int, int, Bbox, np.ndarray]] = []
        for distance, angle in product(DISTANCES, ANGLES):
            direction = np.array([np.cos(angle), np.sin(angle)])
            middle = centre + direction * distance * scale + np.clip(3 * direction, -1, 1) * half
            box = Bbox([middle - half, middle + half]).padded(scale)
            covered = (
                sum(_overlap(box, other) for other in taken)
                + np.prod(box.size)
                - _overlap(box, frame)
            )
            choices.append((round(covered), distance, len(choices), box, middle))
        _, distance, _, box, middle = min(choices)
        taken.append(box)
        line = {"arrowstyle": "-", "lw": 0.5, "color": "#999999", "shrinkA": 0, "shrinkB": 3}
        axes.annotate(
            label.text,
            label.point,
            tuple((middle - centre) / scale),
            textcoords="offset points",
            ha="center",
            va="center",
            arrowprops=line if distance > DISTANCES[0] else None,
            bbox={"facecolor": "white", "edgecolor": "none", "pad": 0.3},  # over any line
            zorder=1.8,
            **label.style,
        ).set_in_layout(False)


def _overlap(a: Bbox, b: Bbox) -> float:
    common = Bbox.intersection(a, b)
    return 0.0 if common is None else float(np.prod(common.size))
