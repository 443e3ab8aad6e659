"""myFM (Ohtsuki): a Bayesian factorization machine by Gibbs sampling. It has nothing to tune."""

import numpy as np
import scipy.sparse as sp

from adacf.bench.methods.base import Fitted, Method, RatingTask
from adacf.bench.tasks.rating.training import Units


def run(task: RatingTask, factors: int = 32, samples: int = 150) -> Fitted:
    from myfm import MyFMRegressor

    train, units = task.train, Units.of(task.train)

    def one_hot(users: np.ndarray, items: np.ndarray) -> sp.csr_matrix:
        columns = np.column_stack([users, items + train.shape[0]]).ravel()
        parts = np.ones(len(columns)), columns, np.arange(0, len(columns) + 1, 2)
        return sp.csr_matrix(parts, shape=(len(users), sum(train.shape)))

    # Rows in order of user keep its sweeps within the cache.
    train = train.take(np.argsort(train.users, kind="stable"))
    model = MyFMRegressor(rank=factors, random_seed=task.seed)
    model.fit(
        one_hot(train.users, train.items),
        units.targets(train),
        n_iter=samples,
        group_shapes=list(train.shape),
    )
    return Fitted(units.ratings(lambda users, items: model.predict(one_hot(users, items))), factors)


METHOD = Method("cf", "myFM", run, requires={"myfm": "myfm"}, extra="peers")
