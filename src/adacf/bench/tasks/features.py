"""The `features` parameter of this project's models, for the ablation."""

import numpy as np
import pandas as pd

from adacf.bench.methods.base import RankingTask, RatingTask


def chosen_features(task: RankingTask | RatingTask, features: bool | str) -> pd.DataFrame | None:
    """With "shuffled", each item gets another one's row, which makes them useless."""
    if features not in (True, False, "shuffled"):
        raise ValueError(f"features must be true, false or shuffled, not {features!r}")
    table = task.item_features if features else None
    if table is None or features != "shuffled":
        return table
    return table.assign(item=np.random.default_rng(task.seed).permutation(table["item"]))
