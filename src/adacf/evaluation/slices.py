"""Slices of a test: users by activity and items by popularity, both in the training part."""

import numpy as np

LABELS = {
    "low_activity": "Low activity",
    "medium_activity": "Medium activity",
    "high_activity": "High activity",
    "head": "Head items",
    "tail": "Tail items",
}
HEAD_SHARE = 0.2


def user_slices(counts: np.ndarray) -> dict[str, np.ndarray]:
    """Thirds of the users, by their training rows. Users with equal counts stay together."""
    low, high = np.quantile(counts, [1 / 3, 2 / 3], method="lower")
    return {
        "low_activity": counts <= low,
        "medium_activity": (low < counts) & (counts <= high),
        "high_activity": high < counts,
    }


def item_slices(counts: np.ndarray) -> dict[str, np.ndarray]:
    """The head is the most popular fifth of the training items, less any that tie with the tail."""
    head = counts > np.quantile(counts[counts > 0], 1 - HEAD_SHARE, method="lower")
    return {"head": head, "tail": ~head}
