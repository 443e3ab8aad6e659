"""Surprise's SVD (Hug 2020): biased matrix factorization by SGD."""

import numpy as np

from adacf.bench.methods.base import Fitted, Grid, Method, RatingTask
from adacf.bench.tasks.rating.training import Units


def run(
    task: RatingTask,
    factors: int = 100,
    epochs: int = 20,
    learning_rate: float = 0.005,
    regularization: float = 0.02,
    start: float = 0.1,
) -> Fitted:
    from surprise import SVD, Dataset, Reader

    units = Units.of(task.train)
    frame = task.train.to_frame().assign(rating=units.targets(task.train))
    reader = Reader(rating_scale=(frame["rating"].min(), frame["rating"].max()))
    model = SVD(
        factors,
        epochs,
        lr_all=learning_rate,
        reg_all=regularization,
        init_std_dev=start,
        random_state=task.seed,
    )
    model.fit(Dataset.load_from_df(frame, reader).build_full_trainset())

    def predict(users: np.ndarray, items: np.ndarray) -> np.ndarray:
        pairs = zip(users.tolist(), items.tolist(), strict=True)
        return np.array([model.predict(user, item).est for user, item in pairs])

    return Fitted(units.ratings(predict), factors)


GRID: Grid = {
    "epochs": [50],
    "learning_rate": [0.01],
    "start": [0.03],
    "regularization": [0.0, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4],
}
METHOD = Method("cf", "Surprise SVD", run, GRID, {"surprise": "scikit-surprise"}, "peers")
