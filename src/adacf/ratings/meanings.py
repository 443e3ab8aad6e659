"""What the numbers mean: ratings, counts, nothing at all, or "not rated" in disguise."""

import numpy as np
import pandas as pd

USUAL_MARKERS = (-1, -9, -99, -999, -9999, 99, 999, 9999)
MOST_EXAMINED = 1_000_000


def _tally(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The distinct values, ascending, and how often each comes in an even sample."""
    counts = pd.Series(values[:: len(values) // MOST_EXAMINED + 1]).value_counts().sort_index()
    return counts.index.to_numpy(), counts.to_numpy()


def meaning(values: np.ndarray) -> str:
    """'interactions' if all are equal, 'counts' if they have a long tail, and else 'ratings'."""
    if len(values) == 0 or values.min() == values.max():
        return "interactions"
    if values.min() < 0 or stray_marker(values) is not None:
        return "ratings"
    distinct, counts = _tally(values)
    distinct, counts = distinct[distinct > 0], counts[distinct > 0]
    if len(distinct) == 0:
        return "ratings"
    middle = distinct[np.searchsorted(np.cumsum(counts), counts.sum() / 2)]
    long_tail = values.max() > 10 and values.max() > 10 * middle
    # Mostly ones, fewer twos, and so on: no scale of ratings is used like that.
    falling = len(distinct) > 2 and distinct[0] == middle == 1 and (np.diff(counts[:4]) < 0).all()
    return "counts" if long_tail or falling else "ratings"


def stray_marker(values: np.ndarray) -> float | None:
    """A common value at one end that lies apart from the scale of the others."""
    distinct, counts = _tally(values)
    if len(distinct) < 3:
        return None
    for end, others in (0, distinct[1:]), (-1, distinct[:-1]):
        value, span = distinct[end], float(others[-1]) - float(others[0])
        gap = min(abs(float(value) - float(others[0])), abs(float(value) - float(others[-1])))
        if counts[end] < max(2, 0.01 * counts.sum()):
            continue
        if value == -1 and others[0] >= 0 and others[-1] > 2:
            return float(value)
        if (
            value == 0
            and end == 0
            and counts[0] > max(0.3 * counts.sum(), 5 * counts[1])
            and len(others) > 3
        ):
            return 0.0
        if gap > span and (
            value in USUAL_MARKERS or (len(others) > 3 and 2 * span < min(gap, 250))
        ):
            return float(value)
    return None
