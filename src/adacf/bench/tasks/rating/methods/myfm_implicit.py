"""myFM with who rated what as features on both sides, in the manner of SVD++."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Fitted, Grid, Method, RatingTask
from adacf.bench.tasks.rating.training import Units


def _features(rated: sp.csr_array) -> sp.csr_matrix:
    """A row's one-hot id, and its partners over the root of their count."""
    scale = sp.diags_array(np.maximum(rated.sum(axis=1), 1) ** -0.5)
    return sp.csr_matrix(sp.hstack([sp.eye_array(rated.shape[0]), scale @ rated]))


def run(task: RatingTask, factors: int = 32, samples: int = 150) -> Fitted:
    from myfm import MyFMRegressor, RelationBlock

    train = task.train.take(np.argsort(task.train.users, kind="stable"))
    rated = sp.csr_array((np.ones(len(train)), (train.users, train.items)), train.shape)
    sides, units = (_features(rated), _features(rated.T.tocsr())), Units.of(train)

    def blocks(*indices: np.ndarray) -> list[RelationBlock]:
        return [
            RelationBlock(rows.tolist(), side) for rows, side in zip(indices, sides, strict=True)
        ]

    model = MyFMRegressor(rank=factors, random_seed=task.seed)
    model.fit(
        None,
        units.targets(train),
        X_rel=blocks(train.users, train.items),
        n_iter=samples,
        group_shapes=[*train.shape, *train.shape[::-1]],
    )
    return Fitted(
        units.ratings(lambda users, items: model.predict(None, blocks(users, items))), factors
    )


GRID: Grid = {"factors": [4, 8, 16, 32, 64]}
METHOD = Method("cf", "myFM, implicit features", run, GRID, {"myfm": "myfm"}, "peers")
