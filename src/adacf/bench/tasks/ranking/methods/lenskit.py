"""Any of LensKit's scorers: `model` is its module and class, as in "knn.ItemKNNScorer"."""

from pkgutil import resolve_name
from typing import Any

import numpy as np

from adacf.bench.methods.base import Method, Ranker, RankingTask


def run(
    task: RankingTask,
    model: str = "als.ImplicitMFScorer",
    value_power: float = 0.0,
    positives_only: bool = False,
    **parameters: Any,
) -> Ranker:
    import lenskit
    import pandas as pd
    from lenskit import als, flexmf, knn  # noqa: F401  (so that they load before the clock starts)
    from lenskit.data import ItemList, RecQuery, from_interactions_df
    from lenskit.training import TrainingOptions

    R, every = task.matrix(positives_only, value_power).tocoo(), np.arange(task.train.shape[1])
    frame = pd.DataFrame(
        {"user_id": R.row.astype(int), "item_id": R.col.astype(int), "rating": R.data}
    )
    data = from_interactions_df(frame, users=np.arange(R.shape[0]), items=every)
    pipeline = lenskit.topn_pipeline(resolve_name(f"lenskit.{model}")(**parameters))
    pipeline.train(data, TrainingOptions(device="cpu", rng=task.seed))
    items = ItemList(item_ids=every)

    def scores(queries: Any) -> np.ndarray:
        """It has no score for some items, which come last."""
        scored = (lenskit.score(pipeline, query, items).scores() for query in queries)
        return np.nan_to_num(np.vstack([*scored]), nan=-np.inf)

    def folded_in(rows: Any) -> np.ndarray:
        H = task.matrix(positives_only, value_power, rows)
        own = (H[[row]] for row in range(H.shape[0]))
        histories = (ItemList(item_ids=h.indices.astype(int), rating=h.data) for h in own)
        return scores(RecQuery(history_items=history) for history in histories)

    fold_in = task.fold_in(folded_in) if model.startswith(("als.", "knn.")) else None
    return Ranker(task.top_n(lambda users: scores(users.tolist())), fold_in=fold_in)


# Its releases of 2026 need Python 3.12.5, so an older Python gets the last one of 2025.
METHOD = Method("ranking", "LensKit", run, requirements=["lenskit>=2025.8.1,<2027"])
