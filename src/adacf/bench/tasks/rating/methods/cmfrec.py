"""cmfrec (Cortes 2018): alternating least squares with biases and implicit features."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Fitted, Grid, Method, RatingTask
from adacf.bench.tasks.rating.training import Units


def run(
    task: RatingTask,
    factors: int = 50,
    regularization: float = 10.0,
    bias_regularization: float = 5.0,
) -> Fitted:
    from cmfrec import CMF

    train, units = task.train, Units.of(task.train)
    model = CMF(
        k=factors,
        lambda_=np.array([bias_regularization] * 2 + [regularization] * 4),
        add_implicit_features=True,
        precompute_for_predictions=False,
        use_float=True,
        nthreads=task.threads,
        random_state=task.seed + 1,
        verbose=False,
    )
    model.fit(sp.coo_matrix((units.targets(train), (train.users, train.items)), train.shape))
    return Fitted(units.ratings(model.predict), factors)


GRID: Grid = {
    "regularization": [1.25, 2.5, 5.0, 10.0, 20.0, 40.0, 80.0, 160.0, 320.0],
    "bias_regularization": [0.0, 0.6, 1.25, 2.5, 5.0, 10.0, 20.0, 40.0, 80.0],
}
METHOD = Method("cf", "cmfrec", run, GRID, {"cmfrec": "cmfrec"}, "peers")
